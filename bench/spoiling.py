"""Spoils one cell, row, column or flag of a command's inputs, and sees whether that is noticed."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import capjax
from capjax.core.settings import quantity_of
from capjax.studies.commands import COMMANDS

TOLERANCE = 0.1
SLIPS = ("unit", "decimal mark", "swap", "missing code", "lost row")
OUTCOMES = ("refused", "warned", "harmless", "plausible", "silent")

_KEYS = ("year", "survey_year", "cohort", "season", "year_class")
_SERIES = ("age", "length_cm", "survey", "set", "predator", "model")


class Subject(NamedTuple):
    """A command with clean inputs.

    Attributes:
        tables: A bundled file or a table for each setting, with a query for the rows in use.
        flags: The settings to spoil, with their clean values.
        answer: The figure that the command is run for.
    """

    tables: Mapping[str, tuple[Any, str]]
    flags: Mapping[str, float]
    answer: Callable[[Any], float]
    options: Mapping[str, Any] = {}
    command: str = ""


class Slip(NamedTuple):
    """A spoiled setting.

    Attributes:
        plausible: Whether nothing about it could be known to be wrong: see `_plausible`.
    """

    field: str
    value: Any
    kind: str
    description: str
    plausible: bool


def _tac(result: Any) -> float:
    return result.tac_kt


def _estimate(name: str) -> Callable[[Any], float]:
    return lambda fit: fit.estimates[name]


def _maturing(result: Any) -> float:
    return result.maturing_biomass_kt


_SURVEY = "barents/survey_2004_2021.csv"
_COHORTS = ("barents/cohorts.csv", "1985 <= cohort <= 2018")
_SEASONS = ("barents/consumption.csv", "survey_year != 2016")
_COD = ("barents/cod.csv", "year == 2021")
_STOCK = {"stock": ("barents/cod.csv", "year >= 2019")}
_BARENTS = {"survey": (_SURVEY, "year == 2021"), "cod": _COD, "cohorts": _COHORTS}
_RULE = {
    "survey": ("newfoundland/assumed_survey.csv", ""),
    "parameter_table": ("newfoundland/parameters.csv", ""),
    "survival": ("newfoundland/survival.csv", "period == '1982-89'"),
}
_RAW = {name: (f"survey/simulated_{name}.csv", "") for name in ("strata", "acoustic")} | {
    name: (f"survey/simulated_{name}.csv", "year == 2021") for name in ("hauls", "fish")
}
_YEAR_CLASSES = pd.DataFrame(
    {
        "year_class": range(2001, 2013),
        "ssb_kt": [120, 45, 80, 150, 331, 1050, 814, 713, 1206, 561, 60, 240],
        "recruits_billion": [91, 27, 60, 122, 213, 124, 243, 198, 146, 325, 52, 170],
    }
)

SUBJECTS = {
    "advise barents": Subject(
        _BARENTS | {"consumption": _SEASONS},
        {"escapement_kt": 200, "cv": 0.2, "cod_cv": 0.3, "risk": 0.05, "scale": 1.1},
        _tac,
        {"replicates": 5000, "bootstrap": 0},
    ),
    "advise barents from flags": Subject(
        {},
        {"maturing_biomass_kt": 1435.6, "cmax": 0.151, "chalf": 0.011, "annual_z": 0.7},
        _tac,
        {"replicates": 5000},
        "advise barents",
    ),
    "advise iceland": Subject(
        {
            "surveys": ("iceland/surveys.csv", "season == 2021"),
            "migration": ("iceland/assumed_migration.csv", ""),
            "predators": ("iceland/assumed_predators.csv", ""),
            "distribution": ("iceland/assumed_distribution.csv", ""),
            "feeding": ("iceland/calibrated_feeding.csv", ""),
        },
        {"blim_kt": 114, "risk": 0.05, "autumn_cv": 0.25, "winter_cv": 0.2, "autumn_scale": 0.91},
        _tac,
        {"replicates": 5000},
    ),
    "advise iceland from flags": Subject(
        {},
        {"autumn_kt": 1833, "winter_kt": 903, "catch_before_winter_kt": 285},
        _tac,
        {"replicates": 5000},
        "advise iceland",
    ),
    "advise newfoundland": Subject(
        _RULE, {"harvest_rate": 0.1, "cv": 0.3, "catch_taken_kt": 20}, _tac, {"replicates": 2000}
    ),
    "fit consumption": Subject({"data": _SEASONS}, {}, _estimate("cmax"), {"starts": 8}),
    "fit maturation": Subject({"survey": (_SURVEY, "year >= 2018")}, {}, _estimate("p2")),
    "fit survival": Subject({"data": _COHORTS}, {}, _estimate("s1")),
    "fit recruitment": Subject(
        {"data": (_YEAR_CLASSES, "")}, {}, _estimate("plateau_billion"), {"profile": False}
    ),
    "fit life-cycle": Subject(
        {"cohorts": ("barents/cohorts.csv", ""), "consumption": _SEASONS},
        {"cohort_sd": 0.15},
        _estimate("survey_sd"),
        {"posterior": 2000, "warmup": 150},
    ),
    "hindcast": Subject(
        {"consumption": ("barents/consumption.csv", "survey_year == 2020"), "cod": _COD},
        {"cv": 0.2, "cmax": 0.151},
        lambda past: past.seasons["ssb_median_kt"].iloc[-1],
        {"replicates": 2000, "chalf": 0.011, "years": "2020", "advice": False},
    ),
    "scam": Subject(
        {
            "catches": ("newfoundland/catch_3l.csv", ""),
            "weights": ("newfoundland/assumed_weights.csv", ""),
        },
        {"natural_mortality": 0.3, "spawning_mortality": 1.94, "months_to_spawning": 5},
        lambda found: found.annual["biomass_kt"].mean(),
        {"replicates": 200},
    ),
    "project": Subject(
        _STOCK, {"tac_kt": 500, "stock_cv": 0.2}, lambda found: found.catch_kt, {"replicates": 200}
    ),
    "mse slope": Subject(
        _STOCK | {"surveys": ("slope/surveys_simulated.csv", "year >= 2015")},
        {"max_change": 0.2, "first_tac_kt": 320},
        lambda found: found.summary["mean_catch_kt"].mean(),
        {
            "replicates": 50,
            "years": 8,
            "lambdas": 1,
            "operating_models": pd.DataFrame({"model": ["base"], "steepness": [0.9]}),
        },
    ),
    "mse escapement": Subject(
        {"consumption": _SEASONS, "cohorts": ("barents/cohorts.csv", "1989 <= cohort <= 2018")},
        {"cv": 0.2, "breakpoint_kt": 68, "survey_bias": 1.1, "escapement_kt": 200},
        lambda found: found.statistics["mean_catch_kt"].iloc[0],
        {"replicates": 100, "years": 20, "inner_replicates": 100, "cmax": 0.151, "chalf": 0.011},
    ),
    "mse iceland": Subject(
        {"surveys": ("iceland/surveys.csv", "use == 1")},
        {"winter_bias": 1.1, "winter_error": 0.2},
        lambda found: found.conditioning.set_index("setting")["value"]["stock_kt"],
        {"replicates": 100, "years": 12, "predation_factor": 1},
    ),
    "mse ten-percent": Subject(
        _RULE,
        {"harvest_rate": 0.1, "harvested": 0.043},
        lambda found: found.cases["median_percent"].iloc[0],
        {"replicates": 2000},
    ),
    "survey acoustic": Subject(
        _RAW,
        {"ts_slope": 19.1, "radius": 10, "maturation_length": 14},
        _maturing,
        {"replicates": 20},
    ),
    "survey swept-area": Subject(
        _RAW,
        {"sweep_width": 25, "bottom_min_length": 7.5},
        lambda found: found.parts["swept_area"].total("biomass_kt")["estimate"],
        {"replicates": 20},
    ),
    "survey consistency": Subject(
        {"survey": (_SURVEY, "")}, {}, lambda found: found.steps["correlation"].mean()
    ),
    "survey mortality": Subject(
        {"cohorts": _COHORTS}, {"abundant_from": 60}, lambda found: found.mean_z
    ),
}


def trials(name: str, count: int, seed: int) -> Iterator[tuple[Slip, str, float]]:
    """`count` slips in the inputs of a subject, each with its outcome and the answer's ratio."""
    subject, random = SUBJECTS[name], np.random.default_rng([seed, *name.encode()])
    command = COMMANDS[subject.command or name]
    tables = {field: _table(given) for field, (given, _) in subject.tables.items()}
    options = {**subject.options, **subject.flags, **tables, "strict": True}
    clean = command.function()(**options)
    for _ in range(count):
        if subject.flags and (not tables or random.random() < 0.2):
            slip = _spoil_flag(subject, command.settings(), random)
        else:
            field = random.choice(list(tables))
            slip = _spoil_table(field, tables[field], subject.tables[field][1], random)
        try:
            spoiled = command.function()(**options | {slip.field: slip.value})
        except (capjax.InputError, capjax.FitError) as error:
            yield slip, "warned" if str(error).startswith("--strict") else "refused", np.nan
            continue
        ratio = subject.answer(spoiled) / subject.answer(clean)
        if abs(ratio - 1) <= TOLERANCE:
            yield slip, "harmless", ratio
        elif not spoiled.ok or _kinds(spoiled.warnings) - _kinds(clean.warnings):
            yield slip, "warned", ratio
        else:
            yield slip, "plausible" if slip.plausible else "silent", ratio


def _kinds(warnings: tuple[str, ...]) -> set[str]:
    """A warning whose figures have changed is not a new one."""
    return {"".join(filter(str.isalpha, warning)) for warning in warnings}


def _table(given: Any) -> pd.DataFrame:
    return _bundled(given) if isinstance(given, str) else given


@cache
def _bundled(name: str) -> pd.DataFrame:
    return pd.read_csv(files("capjax") / "data" / name)


def _mistaken(value: Any, kind: str, random: np.random.Generator) -> Any:
    if kind == "missing code":
        return random.choice([-1, -9, 0, 99, 999, 9999]) + 0 * value
    return value * random.choice([1000, 0.001] if kind == "unit" else [10, 0.1, 100, 0.01])


def _spoil_flag(subject: Subject, settings: Any, random: np.random.Generator) -> Slip:
    field = random.choice(list(subject.flags))
    clean, kind = (
        subject.flags[field],
        random.choice(["unit", "decimal mark", "missing code", "comma"]),
    )
    if kind == "comma":
        text = f"{clean:,g}" if clean >= 1000 else f"{clean:.2f}".replace(".", ",")
        return Slip(field, text, kind, f"{field} {text}", False)
    value = float(_mistaken(clean, kind, random))
    usual = not quantity_of(settings.model_fields[field]).unusual(value)
    return Slip(field, value, kind, f"{field} {value:g} for {clean:g}", usual)


def _spoil_table(field: str, clean: pd.DataFrame, used: str, random: np.random.Generator) -> Slip:
    rows = (clean.query(used) if used else clean).index
    numeric = [name for name in clean.select_dtypes("number") if name not in _KEYS]
    row, column, kind = random.choice(rows), random.choice(numeric), random.choice(SLIPS)
    kind = "decimal mark" if kind == "swap" and len(numeric) == 1 else kind
    if kind == "lost row":
        # Only a row that others follow in some order leaves a gap.
        orders = [name for name in (*_KEYS, "age", "length_cm", "step") if name in clean][-1:]
        inner = any(
            clean.loc[rows, o].min() < clean.loc[row, o] < clean.loc[rows, o].max() for o in orders
        )
        return Slip(field, clean.drop(row), kind, f"{field}: row {row + 2} lost", not inner)
    table = clean.astype(dict.fromkeys(numeric, float))
    changed = rows if kind in ("unit", "swap") and random.random() < 0.5 else pd.Index([row])
    columns = [column]
    if kind == "swap":
        columns.append(numeric[(numeric.index(column) + 1) % len(numeric)])
        table.loc[changed, columns] = table.loc[changed, columns[::-1]].to_numpy()
    else:
        table.loc[changed, column] = _mistaken(table.loc[changed, column], kind, random)
    where = f"row {row + 2}" if len(changed) == 1 else "every row in use"
    was, now = (frame.loc[row, column] for frame in (clean, table))
    text = f"{field}: {kind} in {' and '.join(columns)}, {where}, {now:g} for {was:g}"
    return Slip(field, table, kind, text, _plausible(clean, table, changed, columns))


def _plausible(
    clean: pd.DataFrame, spoiled: pd.DataFrame, rows: pd.Index, columns: list[str]
) -> bool:
    """Whether each spoiled value is within twofold of what the clean table has in that column.

    Where the table has several years, it is held against the same age or length alone.
    """
    dated = any(key in clean and clean[key].nunique() > 1 for key in _KEYS)
    series = [name for name in _SERIES if name in clean and dated and name not in columns][:1]
    groups = clean.groupby(series or np.zeros(len(clean)))[columns]
    low, high = (groups.transform(end).loc[rows] for end in ("min", "max"))
    values = spoiled.loc[rows, columns]
    return not ((values < low - low.abs() / 2) | (values > 2 * high)).any(axis=None)
