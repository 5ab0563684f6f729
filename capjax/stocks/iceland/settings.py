"""The options by which the Icelandic stock is read."""

from types import MappingProxyType
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from capjax.core import quantities as q
from capjax.core.settings import (
    Flag,
    Formerly,
    Input,
    Kilotonnes,
    Names,
    Numbers,
    Settings,
    Simulating,
    Year,
)
from capjax.reading.options import Reading
from capjax.stocks.iceland import quantities as iceland

MAX_SURVEYS = 16
WINTER_FILES = ("winter_replicates", "second_winter_replicates", "third_winter_replicates")
SURVEY_FLAGS = ("autumn_kt", "autumn_replicates", "winter_kt", *WINTER_FILES)

ForEachSurvey = Annotated[Kilotonnes, Field(max_length=MAX_SURVEYS - 4)]


class PredationSettings(Simulating, Reading):
    """The predation between 15 January and spawning, and the stock that is to be left."""

    migration: Annotated[Any, Input("iceland/assumed_migration.csv", "assumed")] = Field(
        None, description="The shares of the catch and of the migration in each step."
    )
    predators: Annotated[Any, Input("iceland/assumed_predators.csv", "assumed")] = Field(
        None, description="The biomass of cod, haddock and saithe."
    )
    distribution: Annotated[Any, Input("iceland/assumed_distribution.csv", "assumed")] = Field(
        None, description="The share of each predator in each area, by year."
    )
    feeding: Annotated[Any, Input("iceland/calibrated_feeding.csv", "calibrated")] = Field(
        None, description="The ranges of cmax and chalf, by predator and area."
    )
    feeding_draws: Literal["uniform", "normal"] = Field(
        "uniform", description="Uniform on those ranges, or normal with the same mean and variance."
    )
    blim_kt: Annotated[float, iceland.BLIM] = Field(
        114.0, description="The spawning stock to leave. It was 150 until 2022."
    )


class RuleSettings(Settings):
    """The risk limit of the advice, and the rule of the initial advice."""

    risk: Annotated[float, q.RISK] = Field(
        0.05, description="The highest probability of leaving less than B_lim."
    )
    initial_trigger: Annotated[float, iceland.INITIAL_TRIGGER, Flag("BILLIONS")] = Field(
        50.0, description="The immatures up to which the initial TAC is 0."
    )
    initial_slope: Annotated[float, iceland.INITIAL_SLOPE] = Field(
        5.2, description="The initial TAC in kt for each billion beyond that."
    )
    initial_cap_kt: Annotated[float, iceland.INITIAL_CAP] = Field(
        400.0, description="The largest initial TAC."
    )


class ProjectionSettings(PredationSettings):
    """The surveys, the catch so far and the predation, from which the stock is projected."""

    renamed = MappingProxyType({"surveys": "survey", "season": "year"})

    leads = True

    stage: Literal["initial", "intermediate", "final"] | None = Field(
        None, description="Which advice. Default: final if there is a winter survey."
    )
    surveys: Annotated[Any, Input("iceland/surveys.csv")] = Field(
        None, description="The surveys' mature biomass and CV, and the catch before each."
    )
    season: Annotated[Year | None, Flag("YEAR")] = Field(
        None, description="The year of the season's autumn. Default: the table's last."
    )
    use: Names | None = Field(
        None, description="The table's surveys to combine. Default: by its use column."
    )
    autumn_kt: Annotated[float | None, iceland.SURVEY_BIOMASS] = Field(
        None, description="The autumn survey's mature biomass, in place of a table."
    )
    winter_kt: Annotated[ForEachSurvey | None, iceland.SURVEY_BIOMASS] = Field(
        None, description="Each winter survey's mature biomass, in place of a table."
    )
    autumn_cv: Annotated[float | None, q.SURVEY_CV] = Field(
        None, description="The CV of an autumn survey that has none. Default: an assumed 0.25."
    )
    winter_cv: Annotated[Numbers | None, q.SURVEY_CV] = Field(
        None, description="Likewise in winter: one, or one for each. Default: an assumed 0.2."
    )
    autumn_replicates: Annotated[Any, Input()] = Field(
        None, description="The autumn survey as bootstrap replicates, in place of a mean and CV."
    )
    winter_replicates: Annotated[Any, Input()] = Field(
        None, description="A winter survey as bootstrap replicates."
    )
    second_winter_replicates: Annotated[Any, Input()] = Field(
        None, description="Another, combined with it replicate by replicate."
    )
    third_winter_replicates: Annotated[Any, Input()] = Field(None, description="A third.")
    catch_before_winter_kt: Annotated[ForEachSurvey | None, iceland.CATCH] = Field(
        None, description="Without a table: the catch before the winter surveys, or before each."
    )
    combine: Literal["average", "sum"] = Field(
        "average", description="Sum the winter surveys if they cover different parts of the stock."
    )
    weights: Literal["equal", "inverse-variance"] = Field(
        "equal", description="How surveys are averaged, unless the table has a weight column."
    )
    autumn_weight: Annotated[float, iceland.AUTUMN_WEIGHT] = Field(
        1 / 3, description="The most weight that autumn has beside a winter survey."
    )
    autumn_extra_cv: Annotated[float, iceland.EXTRA_CV, Formerly(0.3)] = Field(
        0.0,
        description="CV of a further factor on the autumn survey, for the months to January. "
        "The benchmark has 0.3, but the bundled predation is calibrated without it.",
    )
    autumn_scale: Annotated[float, iceland.AUTUMN_SCALE] = Field(
        1.0, description="Factor on the autumn survey for mortality and growth (I01: 0.91)."
    )
    cv_floor: Annotated[float, iceland.CV_FLOOR] = Field(
        0.0, description="The least CV of the assessment. A narrower spread is widened to it."
    )
    age_correction: Literal["winter", "cohorts", "catch"] | None = Field(
        None, description="Correct the autumn survey's age ratio, by I01's method 1, 2 or 3."
    )
    ages: Annotated[Any, Input("iceland/ages_2021.csv")] = Field(
        None, description="Mature fish by age in the surveys and catches, for --age-correction."
    )
    mortality_between: Annotated[float, iceland.MORTALITY_BETWEEN] = Field(
        0.14, description="Natural mortality from autumn to winter, for the cohorts method."
    )
    catch_taken_kt: Annotated[float | None, iceland.CATCH] = Field(
        None, description="The season's catch so far. Default: that before the last survey."
    )
    early_catch_kt: Annotated[float | None, iceland.CATCH] = Field(
        None, description="The part of it that was taken before 15 January. Default: all."
    )

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        for flag in SURVEY_FLAGS:
            self.forbid_with(flag, "surveys", "use")
        self.forbid_with("autumn_replicates", "autumn_kt", "autumn_cv")
        if self.given("catch_before_winter_kt") and not self.given("winter_kt", *WINTER_FILES):
            raise ValueError("--catch-before-winter needs --winter or --winter-replicates")
        if self.given("ages") and self.age_correction is None:
            raise ValueError("--ages needs --age-correction")
        if self.given("mortality_between") and self.age_correction != "cohorts":
            raise ValueError("--mortality-between needs --age-correction cohorts")
        return self
