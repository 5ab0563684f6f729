"""The options that ``survey acoustic`` and ``survey swept-area`` share."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from capjax.core import quantities as q
from capjax.core.remarks import Doubt
from capjax.core.settings import Flag, Formerly, Input, Names, Numbers, Simulating, Year, flag_name
from capjax.reading.options import Reading
from capjax.stocks.survey import quantities as raw
from capjax.stocks.survey import species as names

MAX_SURVEY_REPLICATES = 100_000

Minutes = Annotated[Numbers, raw.SQUARE_SIDE, Field(min_length=2, max_length=2), Flag("LAT,LON")]

ACOUSTIC_OPTIONS = (
    *("ts_slope", "ts_intercept", "haul_types", "haul_weights", "radius", "allocation"),
    *("sampling_unit", "square_size", "min_length", "ts_depth", "assignments"),
)
TABLES = ("strata", "acoustic", "hauls", "fish", "assignments", "biotic", "transects")

_WIDEST_CAPELIN_CLASS_CM = 1
_CAPELINS_RANGES = (
    "ts-slope",
    "ts-intercept",
    "min-length",
    "bottom-min-length",
    "maturation-length",
)


class Method(NamedTuple):
    """The choices that differ between stocks."""

    ts_intercept: float
    sampling_unit: str
    maturation: str


_METHODS = {
    "barents": Method(-74.0, "transect", "cut-off"),
    "iceland": Method(-74.5, "square", "stage"),
}


class EstimateSettings(Simulating, Reading):
    """The tables of a survey, the acoustic method, maturity and the bootstrap."""

    project: Annotated[Any, Input(), Flag("ZIP|DIR")] = Field(
        None, description="A StoX 3 or 4 project, in place of the tables and the method's options."
    )
    process: Annotated[str | None, Flag("NAME")] = Field(
        None, description="The Quantity process to follow, in a project that has several."
    )
    species: Annotated[str | None, Flag("NAME")] = Field(
        None, description="The species by name, code or StoX category, or all for a swept area."
    )
    strata: Annotated[Any, Input("survey/simulated_strata.csv", "simulated")] = Field(
        None, description="The strata and their areas, or their polygons as GeoJSON or WKT."
    )
    acoustic: Annotated[Any, Input("survey/simulated_acoustic.csv", "simulated")] = Field(
        None, description="NASC over the whole water column by transect, or an ICES acoustic file."
    )
    hauls: Annotated[Any, Input("survey/simulated_hauls.csv", "simulated")] = Field(
        None, description="The trawl hauls."
    )
    fish: Annotated[Any, Input("survey/simulated_fish.csv", "simulated")] = Field(
        None, description="The sampled fish: length, and any age, weight and maturity stage."
    )
    counts: Annotated[Literal["auto", "fish", "raising"], Formerly("fish")] = Field(
        "auto", description="Whether a fish's count is a number of measured fish, or raises one."
    )
    assignments: Annotated[Any, Input()] = Field(
        None, description="The hauls and weights of each stratum or transect. Default: its own."
    )
    biotic: Annotated[Any, Input()] = Field(
        None, description="An ICES biotic file or a folder of them, in place of hauls and fish."
    )
    transects: Annotated[Any, Input()] = Field(
        None, description="The start and end of each transect in an ICES acoustic file."
    )
    acoustic_category: Names | None = Field(
        None, description="The species' categories in an ICES acoustic file. Default: its code."
    )
    frequency: Annotated[float | None, raw.FREQUENCY, Flag("KHZ")] = Field(
        None, description="The frequency to take from an ICES file (default 38) or a project."
    )
    year: Year | None = Field(None, description="The survey year. Default: the tables' last.")
    stock: Literal["barents", "iceland"] = Field(
        "barents", description="Whose target strength, sampling unit and maturation to start from."
    )
    ts_slope: Annotated[float, raw.TS_SLOPE] = Field(
        19.1, description="m in TS = m log10(L in cm) + b."
    )
    ts_intercept: Annotated[float | None, raw.TS_INTERCEPT] = Field(
        None, description="b, in dB. Default: -74, or for Iceland -74.5."
    )
    ts_depth: Annotated[float, raw.TS_DEPTH] = Field(
        0.0, description="d in a further term of TS, d log10(1 + depth in m / 10)."
    )
    haul_types: Names | None = Field(
        None, description="The types of haul that give the echoes' lengths. Default: not demersal."
    )
    haul_weights: Literal["nasc", "equal"] = Field(
        "nasc", description="Weight a haul's lengths by the density of echoes near it, or equally."
    )
    radius: Annotated[float, raw.RADIUS, Flag("NMI")] = Field(
        10.0, description="How near a haul the echoes that weight it are, in nautical miles."
    )
    allocation: Literal["equal", "density", "catch"] = Field(
        "equal",
        description="Share a length class among its fish equally, or by haul weight or catch.",
    )
    sampling_unit: Literal["transect", "square"] | None = Field(
        None, description="What is averaged and resampled. Default: transect; for Iceland square."
    )
    square_size: Minutes | None = Field(
        None, description="Squares of so many minutes, in place of the records' square column."
    )
    min_length: Annotated[float, raw.LEAST_LENGTH, Flag("CM")] = Field(
        0.0, description="Leave shorter fish, such as the 0-group, out of the acoustic estimate."
    )
    length_interval: Annotated[float, raw.LENGTH_INTERVAL, Flag("CM")] = Field(
        0.5, description="Width of the length classes."
    )
    maturation: Literal["cut-off", "logistic", "stage"] | None = Field(
        None, description="What tells maturing fish. Default: cut-off; for Iceland stage."
    )
    maturation_length: Annotated[float | None, q.MATURATION_LENGTH, Flag("CM")] = Field(
        None, description="The cut-off (default 14), or the logistic p2 (default 13.89)."
    )
    maturation_slope: Annotated[float | None, q.MATURATION_SLOPE] = Field(
        None, description="The logistic p1, per cm (default 3.5)."
    )
    mature_stage: Annotated[int | None, raw.MATURE_STAGE] = Field(
        None, description="The lowest stage that is maturing. Default: 3, an assumption."
    )
    draws: Literal["n-1", "n"] = Field(
        "n-1", description="Units drawn from a stratum's n. StoX's n understates the variance."
    )
    intervals: Annotated[Literal["log-t", "percentile"], Formerly("percentile")] = Field(
        "log-t",
        description="The 90% intervals: Student's t on logs with the bootstrap's CV, or the "
        "replicates' percentiles, which are too narrow.",
    )
    replicates: Annotated[int, q.count("replicates", 2, MAX_SURVEY_REPLICATES)] = Field(
        10_000, description="Number of bootstrap replicates."
    )

    @property
    def is_capelin(self) -> bool:
        """Whether capelin's maturity rule and usual ranges apply."""
        return self.species is None or names.known(self.species) == names.CAPELIN

    @property
    def method(self) -> Method:
        """The stock's method, with the user's changes. Other species mature only by the user's."""
        changes = {name: getattr(self, name) for name in self.given(*Method._fields)}
        method = _METHODS[self.stock]
        if not self.is_capelin:
            method = method._replace(maturation="cut-off" if self.maturation_length else "none")
        return method._replace(**changes)

    def doubts(self) -> Iterator[Doubt]:
        unknown = self.species is None and self.given("project", "biotic")
        own = () if self.is_capelin and not unknown else _CAPELINS_RANGES
        return (doubt for doubt in super().doubts() if doubt.name not in own)

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        method = self.method
        decided = (*TABLES, *ACOUSTIC_OPTIONS, "length_interval", "counts", "acoustic_category")
        self.forbid_with("project", *decided)
        self.forbid_with("biotic", "hauls", "fish", "counts")
        self.forbid_with("assignments", "haul_weights", "radius", "haul_types")
        if not (self.is_capelin or self.given("project", *TABLES)):
            raise ValueError("--species needs a survey of your own; the bundled one is of capelin")
        capelin = self.is_capelin and not (self.species is None and self.given("biotic"))
        if capelin and self.length_interval > _WIDEST_CAPELIN_CLASS_CM:
            raise ValueError(
                f"--length-interval {self.length_interval:g}: a length class of capelin is from "
                f"0.1 to {_WIDEST_CAPELIN_CLASS_CM} cm"
            )
        for option, applies, need in (
            ("process", self.given("project"), "--project"),
            ("radius", self.haul_weights == "nasc", "--haul-weights nasc"),
            ("square_size", method.sampling_unit == "square", "--sampling-unit square"),
            ("maturation_length", method.maturation != "stage", "--maturation cut-off|logistic"),
            ("maturation_slope", method.maturation == "logistic", "--maturation logistic"),
            ("mature_stage", method.maturation == "stage", "--maturation stage"),
        ):
            if self.given(option) and not applies:
                raise ValueError(f"{flag_name(option)} needs {need}")
        return self
