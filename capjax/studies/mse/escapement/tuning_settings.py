"""The options of ``mse escapement --tune``."""

from types import MappingProxyType
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from capjax.core.settings import Names
from capjax.studies.mse.settings import RISK_LIMIT, TuningSettings


class EscapementTuning(TuningSettings):
    """Tuning the escapement alone, and together with other parameters of the rule.

    The stock is often under B_lim with no fishing, so no rule keeps ICES's risk 1 or 3 within 5%.
    By default the limit therefore applies to what fishing adds to risk 1, in the same replicates.
    Unlike the risk in open years, that includes the harm to later year classes.

    The TAC is a share of the tabulated advice for the escapement, within the limit on change, the
    cap and the minimum quota. The search covers escapements of 10 to 800 kt, shares of 0.25 to 2,
    caps of 100 to 20,000 kt, minimum quotas up to 100 kt, and changes of 10% to 100%.
    """

    tunable = MappingProxyType(
        {
            "escapement": None,
            "share": None,
            "cap": "cap_kt",
            "minimum-quota": "minimum_quota_kt",
            "max-change": "max_change",
        }
    )

    tune: bool = Field(False, description="Find the rule with the most catch within --risk-limit.")
    tune_risk: Literal["added", "when-open", "risk-1", "risk-3"] = Field(
        "added",
        description="The risk that is limited: what fishing adds to risk 1, the risk in years "
        "with a TAC, or ICES's risk 1 or 3.",
    )
    risk_limit: Annotated[float, RISK_LIMIT] = Field(
        0.05, description="The highest acceptable value of that risk."
    )
    tune_parameters: Names | None = Field(
        None,
        description="Those to tune together, of escapement, share, cap, minimum-quota and "
        "max-change. Default: the first four, but for any that a flag changes.",
    )

    @model_validator(mode="after")
    def _check_tuning(self) -> Self:
        self.check_tuning(self.tune, "--tune", "tune_risk", "risk_limit")
        if "escapement" not in (self.tune_parameters or ["escapement"]):
            raise ValueError("--tune-parameters must include escapement")
        return self
