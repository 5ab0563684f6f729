"""What the escapement advices share. A TAC or a catch is always the whole season's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.core.settings import Advising, Simulating
from capjax_kernels.quota import Quota

_FEWEST_IN_TAIL = 50


def check_tail(settings: Simulating, remarks: Remarks, risk: float) -> None:
    """Warns if the run has too few replicates to measure `risk`."""
    replicates = settings.replicates
    if replicates * min(risk, 1 - risk) < _FEWEST_IN_TAIL:
        remarks.warn(
            f"{replicates:,} replicates are too few to measure a risk of {risk:g}; "
            "raise --replicates."
        )


def check_error(settings: Advising, remarks: Remarks, error: float) -> None:
    """Warns if the standard error that the user asked for was not reached."""
    if error > (settings.standard_error_kt or np.inf):
        remarks.warn(
            f"The standard error is {error:.2g} kt, not the {settings.standard_error_kt:g} that "
            "you asked for. A number of refits or replicates is set, or is at its limit."
        )


def error_in_words(error: float) -> str:
    """A standard error as a headline has it."""
    return f"{error:.1f} kt" if error >= 0.1 else "under 0.1 kt"


def still_to_take(catches: Sequence[float], taken: float) -> list[float]:
    """What is left of each ``--catch`` after the catch already taken."""
    if (least := min(catches, default=taken)) < taken:
        raise InputError(
            f"--catch {least:g} is a whole season's catch, and {taken:g} kt is already taken"
        )
    return [catch - taken for catch in catches]


def scenario_names(catches: Sequence[float], taken: float, *others: str) -> list[str]:
    """No catch, the advice, any other rules, and each ``--catch``."""
    nothing = "no further catch" if taken else "no catch"
    return [nothing, "advice", *others, *(f"{catch:g} kt" for catch in catches)]


def risk_curve(quota: Quota, taken: float, reach: float) -> pd.DataFrame:
    """The risk of each further kilotonne, up to a risk of one half and at least to `reach`."""
    risks = quota.risks[: max(int(np.searchsorted(quota.risks, 0.5)), int(reach), 100) + 1]
    return pd.DataFrame({"catch_kt": taken + np.arange(len(risks)), "risk": risks})
