"""An observation that a fit misses by far more than it misses the others."""

import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.studies.common.fits.model import Model

_FEWEST = 8
_TIMES_THE_OTHERS = 5.0


def doubt_outliers(remarks: Remarks, name: str, model: Model, residuals: pd.DataFrame) -> None:
    """Doubts the worst residual if it is an outlier, under `name` for ``--accept``.

    It is measured against the others alone, since it has inflated the fitted spread itself. With
    many observations the limit rises, as the largest of them does by chance.
    """
    sizes = np.nan_to_num(residuals["residual"].abs().to_numpy(float))
    if len(sizes) < _FEWEST:
        return
    worst = int(sizes.argmax())
    others = np.sqrt(np.mean(np.delete(sizes, worst) ** 2))
    if sizes[worst] > max(_TIMES_THE_OTHERS, np.sqrt(len(sizes)) / 2) * others > 1e-6:
        row = residuals.iloc[[worst]].to_dict("records")[0]
        share = sizes[worst] ** 2 / np.sum(sizes**2)
        remarks.doubt(
            name,
            f"In {model.unit_words} {row[model.unit]} the fit of {model.name} expects "
            f"{row['predicted']:.4g}, and the data have {row['observed']:.4g}. That one "
            f"observation is {share:.0%} of the misfit. Is a number behind it mistyped?",
        )
