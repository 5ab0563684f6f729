"""``survey swept-area`` as a function."""

import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.settings import flag_name
from capjax.reading import Reader
from capjax.reading.context import listed, quoted
from capjax.stocks.survey import acoustic
from capjax.stocks.survey.echoes import POSITION
from capjax.stocks.survey.grid import grid_and_classes
from capjax.stocks.survey.origin import read_origin
from capjax.stocks.survey.settings import ACOUSTIC_OPTIONS
from capjax.stocks.survey.tables import Tables, read_tables
from capjax.studies.run import Run, study
from capjax.studies.survey.comparison import compare
from capjax.studies.survey.estimate import estimates
from capjax.studies.survey.result import species_of
from capjax.studies.survey.swept_area.catches import Catches, prepare, read_catches
from capjax.studies.survey.swept_area.result import SweptAreaEstimate
from capjax.studies.survey.swept_area.scan import scan
from capjax.studies.survey.swept_area.settings import SweptAreaSettings
from capjax_kernels.survey_bootstrap import Survey


@study("survey swept-area", SweptAreaSettings)
def survey_swept_area(run: Run[SweptAreaSettings]) -> SweptAreaEstimate:
    """Capelin near the bottom, and the composite with the acoustic estimate (WKCAPELIN BS1, BS2).

    The keywords are the fields of `SweptAreaSettings`.

    Example:
        >>> sorted(survey_swept_area().parts)
        ['acoustic', 'composite', 'swept_area']
    """
    origin = read_origin(run, needs_acoustic=False)
    reader = origin.reader
    tables = read_tables(reader, needs_acoustic=False)
    catches = read_catches(reader, tables)
    kept = _kept(reader, tables, catches)
    echoes = _acoustic_selection(reader, tables, catches)
    fish = kept.fish if echoes is None else pd.concat([kept.fish, echoes.fish])
    grid, classes = grid_and_classes(reader.settings, run.remarks, fish)
    bottom, strata = prepare(reader, tables.areas, kept, grid)
    survey, stratum_cv = Survey(classes, swept_area=bottom), None
    if echoes is not None:
        part = acoustic.prepare(reader, tables.areas, echoes, grid)
        survey, stratum_cv = survey._replace(acoustic=part.arrays), part.strata["cv"].to_numpy()
        run.note(
            "The benchmark did not adopt the composite: its advice uses the acoustic estimate."
        )
    cut_offs, series, acoustic_consistency = scan(reader, tables, catches)
    plan = run.plan(run.settings.replicates, "Bootstrap")
    parts = estimates(reader.settings, run.remarks, tables, survey, grid, stratum_cv, plan)
    changed = bool(catches.hauls["removed"].any())
    stox = origin.stox and compare(run.remarks, parts["swept_area"], origin.stox, changed)
    hauls = catches.hauls.sort_values("outlier_index", ascending=False, kind="stable")
    shown = ["year", "haul", "stratum", "density", "outlier_index", "removed"]
    undated = [] if tables.year else ["year"]
    return SweptAreaEstimate(
        year=tables.year or None,
        standing=tables.status,
        estimate=parts.get("composite", parts["swept_area"]),
        species=species_of(reader.settings),
        converted=origin.converted,
        chart=origin.chart,
        stox=stox,
        parts=parts,
        stations=kept.hauls.filter([*POSITION, "density"]),
        records=None if echoes is None else echoes.records,
        strata=strata.merge(parts["swept_area"].by_stratum),
        hauls=hauls[shown].drop(columns=undated).reset_index(drop=True),
        cut_offs=cut_offs,
        series=series.drop(columns=undated),
        acoustic_consistency=acoustic_consistency,
        record=run.record(),
    )


def _kept(reader: Reader[SweptAreaSettings], tables: Tables, catches: Catches) -> Catches:
    """The year's hauls without the outliers."""
    hauls, name = catches.hauls, reader.source("hauls").name
    years.require([tables.year], hauls["year"], "--year", f"{name}, for bottom hauls,")
    own = hauls["year"] == tables.year
    if len(outliers := hauls.loc[own & hauls["removed"], "haul"]):
        reader.warn(
            f"Left out as outliers: haul {listed(map(quoted, outliers))}. The intervals do not "
            "hold the doubt about the cut-off; the scan of cut-offs shows it."
        )
    kept = catches.where(own & ~hauls["removed"])
    if kept.fish.empty:
        raise InputError(f"{name}: the year's bottom hauls have no fish of --bottom-min-length")
    return kept


def _acoustic_selection(
    reader: Reader[SweptAreaSettings], tables: Tables, catches: Catches
) -> acoustic.Selection | None:
    if tables.acoustic is None:
        if idle := reader.settings.given(*ACOUSTIC_OPTIONS):
            raise InputError(f"{flag_name(idle[0])} needs --acoustic records of the survey year")
        if not reader.settings.given("project"):
            reader.note("There are no acoustic records of this year, and so no composite estimate.")
        return None
    if "type" not in tables.hauls:
        raise InputError(
            f"{reader.source('hauls').name} has no column type, which a composite needs to tell "
            "bottom hauls from the others"
        )
    chosen = acoustic.select(reader, tables, tables.acoustic)
    rows = pd.Index(chosen.hauls.get("haul_row", chosen.hauls.index))
    reader.refuse(
        "hauls",
        pd.DataFrame({"type": rows.isin(catches.hauls.index)}, rows),
        "a haul cannot serve both parts of a composite; see --haul-types and --bottom-types",
    )
    return chosen
