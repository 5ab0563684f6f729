"""An estimate beside StoX's own for the same project."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.stocks.survey.design import named
from capjax.stocks.survey.project.results import StoxResults
from capjax.studies.survey.estimate import Estimate
from capjax.studies.survey.summaries import QUANTITIES

_SAME_NUMBERS = 1e-6
_SAME_BIOMASS = 0.02


class Comparison(NamedTuple):
    """The totals and the strata of both. A difference is capjax's value over StoX's, less 1.

    Attributes:
        replicates: Those behind StoX's CVs, if the project reports any.
    """

    version: str | None
    process: str
    totals: pd.DataFrame
    strata: pd.DataFrame
    replicates: int | None

    def in_words(self) -> str:
        """For a headline."""
        number = self.totals.iloc[0]
        if np.isnan(number["stox"]):
            return ""
        if abs(number["relative_difference"]) <= _SAME_NUMBERS:
            return " The number agrees with StoX's own."
        return f" StoX's own number is {number['stox']:,.4g} billion."


def compare(remarks: Remarks, estimate: Estimate, stox: StoxResults, changed: bool) -> Comparison:
    """Doubts a difference, unless the user has `changed` the project's method."""
    ours = estimate.by_stratum.set_index("stratum")
    strata: dict[str, pd.Series] = {}
    totals = []
    for name in QUANTITIES[:2]:
        theirs = getattr(stox, name)
        theirs = pd.Series(np.nan, ours.index) if theirs is None else theirs.reindex(ours.index)
        strata |= {name: ours[name], f"stox_{name}": theirs}
        own, total = estimate.total(name), theirs.sum(min_count=1)
        totals.append(
            {
                "quantity": name,
                "capjax": own["estimate"],
                "stox": total,
                "relative_difference": float(_difference(own["estimate"], total)),
                "capjax_cv": own["cv"],
                "stox_cv": stox.cv.get(name, np.nan),
            }
        )
    table, (number, biomass) = pd.DataFrame(strata), totals
    table["relative_difference"] = _difference(
        table["number_billion"], table["stox_number_billion"]
    )
    apart = table.index[table["relative_difference"].abs() > _SAME_NUMBERS]
    if len(apart) and not changed:
        remarks.doubt(
            "project.abundance",
            f"The estimate is not StoX's: {number['capjax']:.9g} billion against "
            f"{number['stox']:.9g} in the output of {stox.process!r}, with differences in "
            f"{named(apart)}. Was the project changed after its baseline was run? If not, it has a "
            "method that capjax does not follow, and StoX's figure is the project's.",
        )
    elif abs(biomass["relative_difference"]) > _SAME_BIOMASS and not changed:
        remarks.warn(
            f"The biomass is {biomass['relative_difference']:+.1%} from StoX's "
            f"{biomass['stox']:.4g} kt. StoX fills in weights at random, and fish left without one "
            "have no biomass there. capjax gives each the mean weight of its length class."
        )
    return Comparison(
        stox.version, stox.process, pd.DataFrame(totals), table.reset_index(), stox.replicates
    )


def _difference(ours: Any, theirs: Any) -> Any:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(ours == theirs, 0.0, np.divide(ours, theirs) - 1)
