"""The options of every command that samples the life-cycle model."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from capjax.core import quantities as q
from capjax.core.priors import FORMS, Priors
from capjax.core.settings import Settings

Extra = Literal["recruitment", "cvs", "swept-area", "spawning-surveys"]
DRAWS = q.count("draws", 1, 400_000)
USUAL_DRAWS = 8000

_PRIORS = {
    "": {
        "cmax": "lognormal:0.15:1",
        "chalf": "lognormal:0.01:2",
        "sigma": "lognormal:0.08:1",
        "survey_sd": "lognormal:0.2:0.5",
        "median_m": "lognormal:0.7:0.5",
        "m_sd": "lognormal:0.5:0.5",
        "rho": "uniform:0:1",
    },
    "recruitment": {
        "plateau": "lognormal:100:1",
        "breakpoint": "lognormal:70:1",
        "recruit_sd": "lognormal:1:0.5",
        "recruit_rho": "uniform:0:1",
    },
    "spawning-surveys": {"catchability": "lognormal:1:0.5"},
}
_COHORT_SD = q.Quantity("the s.d. of a cohort's log survival", "", (0.01, 3), (0.05, 0.6))


class LifeCycleOptions(Settings):
    """What the life-cycle model assumes."""

    survey_errors: Literal["normal", "student"] = Field(
        "normal",
        description="The distribution of a survey's log error in the life-cycle model. student "
        "has 4 degrees of freedom, and expects a few very bad surveys.",
    )
    prior: Priors = Field(
        {},
        description="Change a prior of the life-cycle model, such as survey_sd=lognormal:0.3:0.5. "
        f"Write {FORMS}.",
    )
    cohort_sd: Annotated[float, _COHORT_SD] = Field(
        0.15, description="The s.d. of a cohort's log survival beyond the surveys' common errors."
    )

    def priors_of(self, included: Sequence[str]) -> dict[str, str]:
        """The prior of each parameter of the model with those extras.

        Raises:
            ValueError: If a prior is given for a parameter that this model lacks.
        """
        usual = {
            k: v for part in _PRIORS if part in ("", *included) for k, v in _PRIORS[part].items()
        }
        for name in self.prior.keys() - usual.keys():
            raise ValueError(f"--prior: there is no parameter {name!r}; use {', '.join(usual)}")
        return usual | self.prior
