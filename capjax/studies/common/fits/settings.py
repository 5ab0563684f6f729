"""The options of every fit."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from capjax.core import quantities as q
from capjax.core.priors import FORMS, Priors
from capjax.core.settings import Assignments, Computing, Formerly
from capjax.reading.options import Reading

Intervals = Literal["asymptotic", "small-sample", "jackknife"]

_ACCEPTANCE = q.Quantity("an acceptance probability", "", (0.5, 0.999))
_PARAMETER = q.Quantity("a parameter", "", (-float("inf"), float("inf")))
"""Each model has its own bounds, and its settings name the usual ranges."""


class FitSettings(Computing, Reading):
    """Options of every fit. They carry through all of its refits."""

    fix: Annotated[Assignments, _PARAMETER] = Field({}, description="Hold a parameter at a value.")
    start: Annotated[Assignments, _PARAMETER] = Field(
        {}, description="Start one of the searches at this value."
    )
    starts: Annotated[int, q.count("searches", 1, 10_000)] = Field(
        32, description="Number of searches."
    )
    max_steps: Annotated[int, q.count("steps", 1, 100_000)] = Field(
        300,
        description="Newton steps after which a search has failed. L-BFGS may take ten times as "
        "many.",
    )
    optimiser: Literal["newton", "lbfgs"] = Field(
        "newton", description="Newton's method, or optax's L-BFGS, which is slower on these models."
    )
    bootstrap: Annotated[int, q.count("refits", 0, q.MAX_REFITS)] = Field(
        0, description="Number of refits to resampled data."
    )
    profile: bool = Field(False, description="Give profile-likelihood intervals.")
    intervals: Annotated[Intervals | None, Formerly("asymptotic")] = Field(
        None,
        description="asymptotic: the Hessian's and the profile's usual limits. small-sample: those "
        "limits with the degrees of freedom allowed for. jackknife: from refits without each year. "
        "Default: the model's own.",
    )
    leave_one_out: bool = Field(False, description="Refit without each year in turn.")
    retro: Annotated[int, q.count("peels", 0, q.MAX_YEARS)] = Field(
        0, description="Number of retrospective peels, for Mohn's rho."
    )
    peel: Annotated[Literal["years", "rows"], Formerly("rows")] = Field(
        "years", description="Whether --retro counts calendar years, or only those with data."
    )
    compare: bool = Field(False, description="Fit the model's alternatives too, and rank by AIC.")
    posterior: Annotated[int, q.count("draws", 0, 1_000_000)] = Field(
        0,
        description="Number of draws from the posterior, from all chains together. 2000 is enough "
        "for 95% intervals.",
    )
    prior: Priors = Field({}, description=f"Change a prior, to {FORMS}.")
    chains: Annotated[int, q.count("chains", 2, 256)] = Field(
        4, description="Number of Markov chains. The draws are rounded up to a multiple of it."
    )
    warmup: Annotated[int, q.count("transitions", 100, 100_000)] = Field(
        300, description="Transitions in which each chain adapts, and which are not kept."
    )
    thin: Annotated[int | None, q.count("transitions", 1, 10_000)] = Field(
        None, description="Transitions for each draw that is kept. Default: a pilot run's choice."
    )
    acceptance: Annotated[float | None, _ACCEPTANCE] = Field(
        None,
        description="The sampler's mean acceptance. A higher one gives fewer divergences. "
        "Default: 0.8, and then 0.95 and 0.99 if too many transitions diverge.",
    )

    @model_validator(mode="after")
    def _check_sampling(self) -> Self:
        idle = self.given("prior", "chains", "warmup", "thin", "acceptance")
        if idle and not self.posterior:
            raise ValueError(f"{self.flag(idle[0])} needs --posterior, such as --posterior 2000")
        return self
