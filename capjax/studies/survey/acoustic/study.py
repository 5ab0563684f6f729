"""``survey acoustic`` as a function, and its result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from capjax.output.result import Table
from capjax.reading import Reader
from capjax.stocks.survey import acoustic as inputs
from capjax.stocks.survey.design import combined_cv
from capjax.stocks.survey.grid import Grid, grid_and_classes
from capjax.stocks.survey.origin import Origin, read_origin
from capjax.stocks.survey.tables import Tables, read_tables
from capjax.studies.run import Run, study
from capjax.studies.survey.acoustic.settings import AcousticSettings
from capjax.studies.survey.comparison import compare
from capjax.studies.survey.estimate import estimates
from capjax.studies.survey.result import SurveyResult, in_words, species_of
from capjax_kernels.survey_bootstrap import Survey

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class AcousticEstimate(SurveyResult):
    """The acoustic estimate.

    Attributes:
        strata: Each stratum's effort, mean NASC with its Jolly-Hampton CV, and totals.
        hauls: The hauls that were used, and their shares of their strata's length distributions.
        records: The year's acoustic records.
    """

    strata: pd.DataFrame
    hauls: pd.DataFrame
    records: pd.DataFrame

    @property
    def nasc_cv(self) -> float:
        """Jolly and Hampton's CV of the whole survey's mean NASC."""
        echo = self.strata["area_nmi2"] * self.strata["nasc"]
        return float(combined_cv(echo.to_numpy(), self.strata["cv"].to_numpy()))

    def headline(self) -> str:
        check = self.stox.in_words() if self.stox else ""
        return f"{self.title('Acoustic survey')}: {in_words(self.estimate)}.{check}"

    def values(self) -> dict[str, Any]:
        return super().values() | {"nasc_cv": self.nasc_cv, "strata": self.strata}

    def tables(self) -> dict[str, Table]:
        return super().tables() | {
            "strata": Table(self.title("Strata"), self.strata, False),
            "hauls": Table(self.title("The hauls' weights"), self.hauls, False),
        }

    def figures(self) -> dict[str, Figure]:
        hauls = self.hauls.rename(columns={"share_of_stratum": "share"})
        return super().figures() | self._map(self.records, hauls, "its weight in the stratum")


class Inputs(NamedTuple):
    """The kernel's inputs, and what they were made from."""

    survey: Survey
    tables: Tables
    grid: Grid
    records: pd.DataFrame
    part: inputs.AcousticPart
    origin: Origin[AcousticSettings]


def read_inputs(reader: Reader[AcousticSettings]) -> Inputs:
    """Reads and checks the tables, and turns them into arrays."""
    origin = read_origin(reader, needs_acoustic=True)
    reader = origin.reader
    tables = read_tables(reader, needs_acoustic=True)
    assert tables.acoustic is not None
    chosen = inputs.select(reader, tables, tables.acoustic)
    grid, classes = grid_and_classes(reader.settings, reader.remarks, chosen.fish)
    part = inputs.prepare(reader, tables.areas, chosen, grid, reader.settings.resample)
    return Inputs(Survey(classes, part.arrays), tables, grid, chosen.records, part, origin)


@study("survey acoustic", AcousticSettings)
def survey_acoustic(run: Run[AcousticSettings]) -> AcousticEstimate:
    """Numbers by length and age from transects and hauls, with a bootstrap (WKCAPELIN BS0, BS3).

    The keywords are the fields of `AcousticSettings`. The result's `survey` and `replicates` are
    what `advise_barents` takes as `survey` and `survey_replicates`.

    Example:
        >>> survey_acoustic().standing
        'simulated'
    """
    survey, tables, grid, records, part, origin = read_inputs(run)
    settings = origin.reader.settings
    if (resample := run.settings.resample) != "both":
        run.warn(f"With --resample {resample} the replicates hold only part of the uncertainty.")
    plan = run.plan(run.settings.replicates, "Bootstrap")
    estimate = estimates(
        settings, run.remarks, tables, survey, grid, part.strata["cv"].to_numpy(), plan
    )["acoustic"]
    return AcousticEstimate(
        year=tables.year or None,
        standing=tables.status,
        estimate=estimate,
        species=species_of(settings),
        converted=origin.converted,
        chart=origin.chart,
        stox=origin.stox and compare(run.remarks, estimate, origin.stox, changed=False),
        strata=part.strata.merge(estimate.by_stratum),
        hauls=part.hauls,
        records=records,
        record=run.record(),
    )
