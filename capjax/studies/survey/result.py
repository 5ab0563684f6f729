"""What the results of the acoustic and swept-area estimates share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from capjax.output.result import Result, Table
from capjax.stocks.survey.converted import Chart
from capjax.stocks.survey.echoes import POSITION
from capjax.stocks.survey.settings import EstimateSettings
from capjax.stocks.survey.species import ALL
from capjax.studies.survey.comparison import Comparison
from capjax.studies.survey.estimate import Estimate
from capjax.studies.survey.summaries import QUANTITIES

LABELS = dict(
    zip(QUANTITIES, ("Number (billions)", "Biomass (kt)", "Maturing biomass (kt)"), strict=True)
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SurveyResult(Result):
    """An estimate that an advice can start from.

    Attributes:
        standing: What the input tables say of themselves, such as "simulated"; often empty.
        converted: The tables that a project, ICES files or polygons were turned into, by the
            names of the keywords that take them.
        stox: The estimate beside StoX's own, for a project.
    """

    year: int | None
    standing: str
    estimate: Estimate
    species: str = "capelin"
    converted: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    chart: Chart = field(default_factory=Chart)
    stox: Comparison | None = None

    @property
    def survey(self) -> pd.DataFrame:
        """The table by length and age, for an advice's `survey`."""
        return self.estimate.survey

    @property
    def replicates(self) -> pd.DataFrame:
        """The bootstrap replicates by age, for an advice's `survey_replicates`."""
        return self.estimate.replicates

    @property
    def maturing_biomass_kt(self) -> float:
        """The estimate of the biomass that will spawn; NaN for a species with no rule for it."""
        return float(self.estimate.total("maturing_biomass_kt")["estimate"])

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.survey import figures

        def title(what: str) -> str:
            return self.title(f"{self._kind} estimate{what}")

        biomass = "maturing_biomass" if self.estimate.matures else "biomass"
        return {
            "length_and_age": figures.length_and_age(
                self.survey, self.estimate.at_length, title(" by length and age")
            ),
            biomass: figures.biomass(
                self.replicates,
                self.estimate.total(f"{biomass}_kt"),
                title(f": bootstrap of the {biomass.replace('_', ' ')}"),
            ),
            "cv_by_age": figures.cv_by_age(
                self.estimate.by_age, title(": CV of the numbers at age")
            ),
        }

    def _map(
        self, records: pd.DataFrame | None, hauls: pd.DataFrame, size: str
    ) -> dict[str, Figure]:
        from capjax.studies.survey.chart import survey_map

        hauls = hauls.reindex(columns=[*POSITION, "share"]).dropna()
        if hauls.empty:
            return {}
        if records is not None:
            records = records.reindex(columns=[*POSITION, "nasc"]).dropna()
            records = records if len(records) else None
        return {
            "map": survey_map(self.title("Map of the survey"), self.chart, records, hauls, size)
        }

    @property
    def _kind(self) -> str:
        return "Acoustic"

    def title(self, what: str) -> str:
        """`what`, with the survey's year, any species but capelin, and the data status."""
        return (
            what
            + {"capelin": "", ALL: ", all species"}.get(self.species, f", {self.species}")
            + (f", {self.year}" if self.year else "")
            + (f" ({self.standing})" if self.standing else "")
        )

    def values(self) -> dict[str, Any]:
        settings, estimate = cast(EstimateSettings, self.record.settings), self.estimate
        return {
            "survey_year": self.year,
            "species": self.species,
            "standing": self.standing or None,
            **{name: estimate.total(name)["estimate"] for name in QUANTITIES},
            "maturing_biomass_cv": estimate.total("maturing_biomass_kt")["cv"],
            "immature_billion": estimate.immature_billion,
            "replicates": settings.replicates,
            "seed": settings.seed,
            "totals": estimate.totals,
            "by_age": estimate.by_age,
            "interval_coverage": coverage_of(estimate),
            "stox": self.stox and self.stox._asdict(),
        }

    def tables(self) -> dict[str, Table]:
        estimate = self.estimate
        numbers, biomass, maturing = (
            estimate.by_age[estimate.by_age["quantity"] == name].drop(columns="quantity")
            for name in QUANTITIES
        )
        tables = {
            "totals": Table("Totals", estimate.totals.replace({"quantity": LABELS})),
            "numbers_at_age": Table("Numbers at age (billions)", numbers),
            "maturing_at_age": Table("Maturing biomass at age (kt)", maturing),
            "biomass_at_age": Table("Biomass at age (kt)", biomass, False),
            "survey": Table("Billions by length and age, for --survey", self.survey, False),
            "replicates": Table("Replicates, for --survey-replicates", self.replicates, False),
            "numbers_at_length": Table("Numbers at length (billions)", estimate.at_length, False),
            "correlation": Table("Correlation between ages' numbers", estimate.correlation, False),
        }
        if self.stox is not None:
            totals, count = self.stox.totals.replace({"quantity": LABELS}), self.stox.replicates
            title = "Check against StoX" + (f", whose CV is of {count} replicates" if count else "")
            tables["stox"] = Table(title, totals)
            tables["stox_by_stratum"] = Table(
                "Check against StoX by stratum", self.stox.strata, False
            )
        for name, frame in self.converted.items():
            tables[f"input_{name}"] = Table(f"What was read, for --{name}", frame, False)
        tables = {
            name: table._replace(title=self.title(table.title)) for name, table in tables.items()
        }
        for name in ("totals", "numbers_at_age", "maturing_at_age"):
            tables[name] = with_coverage(tables[name], {"": estimate})
        if not estimate.matures:
            del tables["maturing_at_age"]
        return tables


def species_of(settings: EstimateSettings) -> str:
    """The species of a result."""
    return "capelin" if settings.is_capelin else str(settings.species)


def coverage_of(estimate: Estimate) -> dict[str, int] | None:
    """The measured coverage of an estimate's intervals, for the JSON."""
    return None if estimate.coverage is None else estimate.coverage._asdict()


def with_coverage(table: Table, parts: Mapping[str, Estimate]) -> Table:
    """Adds the measured coverage to a title. `parts` are by their names in it, if they need any."""
    known = [
        f"{part.coverage} ({name.lower()})" if name else str(part.coverage)
        for name, part in parts.items()
        if part.coverage is not None
    ]
    if not known:
        return table
    words = f"In simulated surveys these 90% intervals covered {', '.join(known)}"
    return table._replace(title=f"{table.title}. {words}")


def in_words(estimate: Estimate) -> str:
    """An estimate's totals for a headline."""
    number, biomass, maturing = map(estimate.total, QUANTITIES)
    if number["estimate"] == 0:
        return "no fish"
    billions, kt = number["estimate"], biomass["estimate"]
    fish = f"{billions:,.{1 if billions >= 1 else 3}f} billion fish weighing {kt:,.1f} kt"
    if not estimate.matures:
        return f"{fish} {_uncertainty(biomass)}"
    if maturing["estimate"] == 0:
        return f"{fish}, none of them maturing"
    return f"{fish}, of which {maturing['estimate']:,.1f} kt are maturing {_uncertainty(maturing)}"


def _uncertainty(kt: pd.Series) -> str:
    return f"(CV {kt['cv']:.2f}; 90% interval {kt['q05']:,.1f} to {kt['q95']:,.1f} kt)"
