"""The options of every command that forecasts the Barents Sea season."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from capjax.core import quantities as q
from capjax.core.settings import (
    Assignments,
    Flag,
    Formerly,
    Input,
    Numbers,
    Simulating,
    Year,
    Years,
)
from capjax.reading.options import Reading, SurveyReading
from capjax.stocks.barents import quantities as barents

Seasons = Annotated[Any, Input("barents/consumption.csv")]
Response = Annotated[Literal[2, 3], Field(description="Holling's type of the cod's feeding.")]
Constraint = Annotated[
    Literal["nonnegative", "floor"],
    Field(
        description="nonnegative: the fit may overdraw no year's stock. "
        "floor: no constraint, and cod eat at most what is left."
    ),
]

Refits = Annotated[
    int,
    q.count("refits", 0, q.MAX_REFITS),
    Field(description="Bootstrap refits of the feeding to draw from; 0 for the fit alone."),
]

FEW_REFITS = 1000
MANY_REFITS = 10_000
"""These leave the bundled year's quota with an error of 0.2 kt."""

SEASON_MONTHS = ("oct", "nov", "dec", "jan", "feb", "mar")

_MATURATION = ("maturation", "maturation_length", "maturation_slope", "maturation_replicates")


class Observations(Reading):
    """The tables that a season's empty cells are computed from, beside the survey."""

    cohorts: Annotated[Any, Input("barents/cohorts.csv")] = Field(
        None,
        description="Cohorts at ages 2 and 3, which give the autumn mortalities. The cohorts.csv "
        "of 'survey mortality' will do, and so will its selected.csv, whose annual_z are all used.",
    )
    cod: Annotated[Any, Input("barents/cod.csv")] = Field(
        None,
        description="Cod numbers, weights and maturity at age on 1 January. Absent ages eat "
        "nothing. A folder may hold them as stock_n (or natage, n), stock_wt (west, sw) and mat "
        "(maturity, matprop, mo), with M and F as natmor and fatage.",
    )
    svalbard: Annotated[Any, Input("barents/svalbard.csv")] = Field(
        None, description="Svalbard fractions for the years in which the cod table has none."
    )
    stomachs: Annotated[Any, Input("barents/stomach_immature_fraction.csv"), Formerly(None)] = (
        Field(
            None,
            description="The capelin in cod stomachs, for a season that lacks its consumption.",
        )
    )
    extend: Annotated[bool, Formerly(False)] = Field(
        False,
        description="Add your tables' years to the bundled history, instead of using them alone.",
    )


class ForecastSettings(Simulating, Observations):
    """Autumn mortality, the cod and their feeding, and the timing and risk of the catch."""

    mortality_years: Years | None = Field(
        None,
        description="Survey years of the mortalities. Default: from 1987, but not 2015-2016 or "
        "a cohort whose catch_immature is empty where others have one.",
    )
    cod_year: Year | None = Field(None, description="Default: the year after the survey.")
    cod_cv: Annotated[Numbers, barents.COD_CV] = Field(
        (0.3,), description="CV of the cod's numbers: one, or one for each age from 3."
    )
    cod_mortality: bool = Field(
        False, description="Reduce the cod through the winter by the table's m and f."
    )
    svalbard_years: Years | None = Field(
        None, description="Years of Svalbard fractions to draw from. Default: all from 2014."
    )
    consumption: Seasons = Field(None, description="The seasons to fit the cod's feeding to.")
    response: Response = 3
    constraint: Constraint = "nonnegative"
    bootstrap: Refits = FEW_REFITS
    cmax: Annotated[float | None, barents.CMAX] = Field(
        None, description="Your own feeding rate, kg per month, in place of the fit."
    )
    chalf: Annotated[float | None, barents.CHALF] = Field(
        None, description="With --cmax: in Mt for type II, in Mt squared for type III."
    )
    pairs: Annotated[Any, Input()] = Field(
        None,
        description="Your own estimates of cmax and chalf to draw from, in place of the fit, "
        "such as the replicates.csv or draws.csv of 'fit consumption'.",
    )
    risk: Annotated[float, q.RISK] = Field(
        0.05, description="The highest acceptable probability of leaving less than the escapement."
    )
    catch_shares: Annotated[Numbers, barents.CATCH_SHARE] = Field(
        (0.0, 0.3, 0.7), description="The shares of the catch in January, February and March."
    )
    catch_timing: Literal["spread", "mid-month"] = Field(
        "spread", description="Take a month's catch evenly, or all in its middle as bifrost does."
    )

    @field_validator("catch_shares")
    @classmethod
    def _check_shares(cls, shares: tuple[float, ...]) -> tuple[float, ...]:
        if len(shares) != 3 or not any(abs(sum(shares) / whole - 1) < 0.011 for whole in (1, 100)):
            raise ValueError("give three shares, January to March, that add up to 1 or to 100")
        return shares

    @model_validator(mode="after")
    def _check_feeding(self) -> Self:
        # Older configs and saved runs hold the default of their time, even beside --cmax.
        fit = ("consumption", "constraint", *["bootstrap"] * (self.bootstrap != FEW_REFITS))
        self.forbid_with("cmax", "pairs", *fit)
        self.forbid_with("pairs", *fit)
        if (self.cmax is None) != (self.chalf is None):
            raise ValueError("give --cmax and --chalf together")
        return self


class SeasonSettings(ForecastSettings, SurveyReading):
    """One season: its survey, the escapement, and the catch that is already taken."""

    leads = True

    survey: Annotated[Any, Input("barents/survey_2004_2021.csv")] = Field(
        None, description="The survey's numbers by length and age, with mean weights."
    )
    year: Year | None = Field(None, description="The survey year. Default: the table's last.")
    maturing_biomass_kt: Annotated[float | None, barents.MATURING_BIOMASS] = Field(
        None, description="The maturing biomass, in place of a survey table."
    )
    survey_date: Annotated[date | None, Flag("YYYY-MM-DD")] = Field(
        None, description="Restart from a spawning survey on this date, from January to March."
    )
    scale: Annotated[Numbers, barents.SCALE] = Field(
        (1.0,), description="Factors for an incomplete survey. Each replicate draws one of them."
    )
    scale_by_age: Annotated[Numbers, barents.SCALE] = Field(
        (1.0,), description="A factor for an incomplete survey at each age from 1."
    )
    cv: Annotated[Numbers, q.SURVEY_CV_AT_AGE] = Field(
        (0.2,),
        description="The survey's CV at each age: one, or one for each from 1. With "
        "--maturing-biomass it is the CV of the total.",
    )
    cv_table: Annotated[Any, Input()] = Field(
        None,
        description="CVs by year and age, to average in place of --cv. Fish of unknown age take "
        "the mean CV, weighted by biomass.",
    )
    cv_years: Annotated[int, q.count("years", 1)] = Field(
        5, description="How many of the last years of CVs to average."
    )
    survey_replicates: Annotated[Any, Input()] = Field(
        None,
        description="Bootstrap replicates of the maturing biomass, in place of a CV. Each is "
        "drawn whole, so ages keep their correlation. With --survey or --maturing-biomass they "
        "are scaled to that mean.",
    )
    maturation: Literal["cut-off", "logistic"] = Field(
        "cut-off", description="How length decides which fish are maturing."
    )
    maturation_length: Annotated[float | None, q.MATURATION_LENGTH, Flag("CM")] = Field(
        None, description="The cut-off (default 14), or the logistic p2 (default 13.89)."
    )
    maturation_slope: Annotated[float | None, q.MATURATION_SLOPE] = Field(
        None, description="The logistic p1, per cm (default 3.5)."
    )
    maturation_replicates: Annotated[Any, Input()] = Field(
        None,
        description="Estimates of the logistic p1 and p2 to draw from, such as a fit's replicates.",
    )
    bootstrap: Annotated[Refits, Formerly(FEW_REFITS)] = MANY_REFITS
    annual_z: Annotated[Numbers | None, barents.ANNUAL_Z] = Field(
        None, description="Annual mortalities to draw from, in place of the cohorts'."
    )
    escapement_kt: Annotated[float, barents.ESCAPEMENT] = Field(
        200.0, description="The spawning stock to leave."
    )
    catch_taken_kt: Annotated[
        Assignments, barents.MONTHLY_CATCH, Flag("MONTH=KT", repeats=True)
    ] = Field({}, description="Catch taken since the survey, such as jan=20. The TAC includes it.")

    @field_validator("scale", "scale_by_age")
    @classmethod
    def _check_scale(cls, factors: tuple[float, ...]) -> tuple[float, ...]:
        if not any(factors):
            raise ValueError("a factor must be above 0: write 20% more as 1.2")
        return factors

    @field_validator("catch_taken_kt")
    @classmethod
    def _check_taken(cls, taken: dict[str, float]) -> dict[str, float]:
        by_month = {month.lower()[:3]: catch for month, catch in taken.items()}
        if set(by_month) - set(SEASON_MONTHS) or len(by_month) < len(taken):
            raise ValueError(f"name each month once, from {', '.join(SEASON_MONTHS)}")
        return by_month

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.escapement_kt == 0:
            raise ValueError("--escapement must be above 0")
        self.forbid_with("maturing_biomass_kt", "survey", "cv_table", *_MATURATION)
        self.forbid_with("survey_replicates", "cv", "cv_table", "maturation_replicates")
        self.forbid_with("cv_table", "cv")
        self.forbid_with("maturation_replicates", "maturation_length", "maturation_slope")
        self.forbid_with("annual_z", "cohorts", "mortality_years")
        self.forbid_with("survey_date", "mortality_years", "annual_z")
        if self.survey is None:
            self.forbid_with("survey_replicates", *_MATURATION)
        if self.maturation_slope is not None and self.maturation != "logistic":
            raise ValueError("--maturation-slope needs --maturation logistic")
        if self.given("cv_years") and self.cv_table is None:
            raise ValueError("--cv-years needs --cv-table")
        if self.survey_date is not None:
            if self.survey_date.month > 3:
                raise ValueError(
                    "--survey-date is that of a spawning survey, from January to March"
                )
            if not self.given("maturing_biomass_kt", "survey", "survey_replicates"):
                raise ValueError("--survey-date needs that survey: give --maturing-biomass")
        return self
