"""The options of ``fit life-cycle``."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from capjax.core import quantities as q
from capjax.core.settings import Computing, Flag, Input, Years, as_items
from capjax.reading.options import SurveyReading
from capjax.stocks.barents.settings import Observations, Seasons
from capjax.studies.common.barents.life_cycle_settings import (
    DRAWS,
    USUAL_DRAWS,
    Extra,
    LifeCycleOptions,
)

_TABLES = {"cvs": "cv_table", "swept-area": "swept_area", "spawning-surveys": "spawning_surveys"}
_ACCEPTANCE = q.Quantity("the acceptance probability", "", (0.5, 1), ends="[)", fraction=True)


def _as_extras(value: Any) -> Any:
    return [name.replace("_", "-") for item in as_items(value) for name in as_items(item)]


class LifeCycleSettings(LifeCycleOptions, Computing, Observations, SurveyReading):
    """Fit the Barents Sea capelin's survival, the cod's feeding and each survey's error at once.

    The model is capjax's own, and is not in the benchmark report. Its posterior is sampled by
    BlackJAX's No-U-Turn sampler. A run whose chains disagree (an R-hat of 1.01 or more), are too
    short (an effective sample size of 400 or less) or often diverge exits with code 3. With the
    default sampler, it is first repeated once with shorter steps and longer chains.

    The column monthly_m of --consumption is not used, since the model estimates mortality. A season
    may lack its consumption, and any year may be missing. An empty catch of immatures counts as 0.
    """

    consumption: Seasons = Field(None, description="Biomass, catch and consumption by year.")
    survey: Annotated[Any, Input("barents/survey_2004_2021.csv")] = Field(
        None, description="Surveys by length and age, for a season that lacks its biomass."
    )
    years: Years | None = Field(None, description="Survey years to fit. Default: all.")
    exclude_years: Years = Field((), description="Survey years to treat as missing.")
    include: Annotated[
        tuple[Extra, ...], BeforeValidator(_as_extras), Flag("NAME", repeats=True)
    ] = Field(
        (),
        description="Add recruitment, cvs, swept-area or spawning-surveys to the model.",
    )
    cv_table: Annotated[Any, Input("barents/survey_cv.csv")] = Field(
        None, description="CVs by year and age, which make some surveys more precise than others."
    )
    swept_area: Annotated[Any, Input("barents/swept_area_2004_2021.csv")] = Field(
        None, description="Capelin in the bottom trawl by year and age, to add to the surveys."
    )
    spawning_surveys: Annotated[Any, Input("barents/spawning_survey.csv")] = Field(
        None, description="The March surveys' biomass and CV, by year of spawning."
    )
    posterior: Annotated[int, DRAWS] = Field(
        USUAL_DRAWS, description="Number of draws to keep, from all chains together."
    )
    chains: Annotated[int, q.count("chains", 2, 1024)] = Field(8, description="Number of chains.")
    warmup: Annotated[int, q.count("transitions", 75, 100_000)] = Field(
        250, description="Transitions in which each chain adapts, before it keeps any."
    )
    thin: Annotated[int, q.count("transitions", 1, 10_000)] = Field(
        1, description="Transitions for each draw that is kept. The others take no memory."
    )
    acceptance: Annotated[float, _ACCEPTANCE] = Field(
        0.8, description="The sampler's target. A higher one takes shorter, safer steps."
    )
    retro: Annotated[int, q.count("peels", 0, 100)] = Field(
        0, description="Number of retrospective peels, for Mohn's rho."
    )

    @model_validator(mode="after")
    def _check_extras(self) -> Self:
        self.priors_of(self.include)
        for name, field in _TABLES.items():
            if self.given(field) and name not in self.include:
                raise ValueError(f"{self.flag(field)} needs --include {name}")
        return self
