"""The options of ``survey swept-area``."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from capjax.core import quantities as q
from capjax.core.settings import Flag, Input, Names, flag_name
from capjax.reading.options import SurveyReading
from capjax.stocks.survey import quantities as raw
from capjax.stocks.survey import species
from capjax.stocks.survey.settings import EstimateSettings


class SweptAreaSettings(EstimateSettings, SurveyReading):
    """Fish near the bottom, from trawl hauls, and their sum with the acoustic estimate.

    With acoustic records, one bootstrap resamples both parts. With hauls of several years and a
    series of acoustic estimates, each cut-off for outliers is judged by internal consistency.

    Without a type column every haul is a bottom haul, and a sweep_width_m column gives hauls widths
    of their own. The least length and the cut-off are WKCAPELIN BS2's for capelin, and do not apply
    to a project or another species. With ``--species all``, weights are filled in within each
    species, and no ages are given. A catch that was not measured takes the lengths of its stratum,
    or else of its year. A stratum with one haul borrows the CV between hauls from the others.

    The scan goes down to an outlier index of 1, or to 2,000 hauls. It takes ages from one
    age-length key a year, as BS1 does, so its numbers at age differ a little from the estimate's.
    Unlike BS1, it keeps the strata, and makes the key from the bottom hauls alone.
    """

    survey: Annotated[Any, Input("barents/survey_2004_2021.csv")] = Field(
        None, description="Acoustic numbers at age by year, for the scan of cut-offs."
    )
    bottom_types: Names | None = Field(
        None, description="The types of haul that sweep the bottom. Default: demersal."
    )
    sweep_width: Annotated[float, raw.SWEEP_WIDTH, Flag("METRES")] = Field(
        25.0, description="The trawl's fishing width."
    )
    bottom_min_length: Annotated[float, raw.LEAST_LENGTH, Flag("CM")] = Field(
        7.5, description="Leave shorter fish out of the bottom hauls."
    )
    bottom_allocation: Literal["density", "equal"] = Field(
        "density",
        description="Share a length class by the hauls' densities, or equally among fish.",
    )
    cut_off: Annotated[float, raw.OUTLIER_INDEX] = Field(
        2250.0, description="Leave out hauls with over so many times their year's median."
    )
    remove: Annotated[int | None, q.count("hauls")] = Field(
        None, description="Leave out the series' N greatest outliers instead; 0 keeps all."
    )

    @property
    def is_capelin(self) -> bool:
        """With --survey, an unknown species is that file's category for capelin."""
        named = self.species == species.ALL or species.known(self.species or "")
        return super().is_capelin or bool(self.given("survey") and not named)

    @model_validator(mode="after")
    def _check_survey_reading(self) -> Self:
        """Here --species is that of the hauls too, and so needs no --survey."""
        own = set(SurveyReading.model_fields) - set(EstimateSettings.model_fields)
        if not self.given("survey") and (idle := self.given(*sorted(own))):
            raise ValueError(f"{flag_name(idle[0])} describes a file of your own; give --survey")
        return self

    @model_validator(mode="after")
    def _check_outliers(self) -> Self:
        self.forbid_with("remove", "cut_off")
        decided = ("bottom_types", "sweep_width", "bottom_min_length", "bottom_allocation")
        self.forbid_with("project", *decided, "frequency", "survey")
        self.forbid_with("biotic", "survey")
        return self
