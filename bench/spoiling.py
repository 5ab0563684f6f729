"""Every command with clean inputs, for `bench.slips` to spoil."""

from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bench import survey_files
from capjax.reading import MONTHS


class Subject(NamedTuple):
    """A command with clean inputs.

    Attributes:
        tables: A bundled file or a table for each setting, with a query for the rows in use.
        flags: The settings to spoil, with their clean values.
        answer: The figure that the command is run for.
        saved: Turns keywords whose tables are parts of another format into the command's own.
    """

    tables: Mapping[str, tuple[Any, str]]
    flags: Mapping[str, float]
    answer: Callable[[Any], float]
    options: Mapping[str, Any] = {}
    command: str = ""
    saved: Callable[[Mapping[str, Any]], dict[str, Any]] = dict


@cache
def bundled(name: str) -> pd.DataFrame:
    """One of the package's tables."""
    return pd.read_csv(files("capjax") / "data" / name)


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
_PREDATION = {
    "migration": ("iceland/assumed_migration.csv", ""),
    "predators": ("iceland/assumed_predators.csv", ""),
    "distribution": ("iceland/assumed_distribution.csv", ""),
    "feeding": ("iceland/calibrated_feeding.csv", ""),
}
_RAW = {name: (f"survey/simulated_{name}.csv", "") for name in ("strata", "acoustic")} | {
    name: (bundled(f"survey/simulated_{name}.csv").query("year == 2021"), "")
    for name in ("hauls", "fish")
}
_FED_COD = bundled("barents/cod.csv")
_ASSESSED_COD = _FED_COD[["year", "age"]].assign(
    stock_n=1e6 * _FED_COD["number_billion"], stock_wt=_FED_COD["weight_kg"], mat=_FED_COD["mature"]
)
_STOMACHS = _FED_COD[["year", "age", "capelin_eaten_kg_month"]].merge(
    bundled("barents/stomach_immature_fraction.csv")
)
_DERIVED = ["maturing_biomass_mt", "monthly_m", "consumption_mt", "predation_ability"]
_CATCHES_ALONE = bundled(_SEASONS[0]).query("2004 <= survey_year <= 2019").drop(columns=_DERIVED)
_FITTED_WINTERS = "2005 <= year <= 2020 and year != 2017"
_DRAWS = np.random.default_rng(0).lognormal(0, 0.2, (3, 200))
_STARTS = (
    _ASSESSED_COD.query("year == 2021")[["age", "stock_n"]]
    .merge(pd.DataFrame({"replicate": range(20)}), how="cross")
    .assign(stock_n=lambda table: table["stock_n"] * _DRAWS[0])
)
_YEAR_CLASSES = pd.DataFrame(
    {
        "year_class": range(2001, 2013),
        "ssb_kt": [120, 45, 80, 150, 331, 1050, 814, 713, 1206, 561, 60, 240],
        "recruits_billion": [91, 27, 60, 122, 213, 124, 243, 198, 146, 325, 52, 170],
    }
)
_AT_AGE = bundled(_SURVEY).query("year != 2016").groupby("year")[["age2", "age3", "age4"]].sum()
_NUMBERS = _AT_AGE.reset_index()
_MATURE = (_AT_AGE * [0.2, 0.7, 0.95]).reset_index()
_CAUGHT = (_AT_AGE * [0.005, 0.05, 0.1]).reset_index()
_MONTHLY_CATCHES = pd.DataFrame(
    [
        (year, age, *(numbers[f"age{age}"] / 5000 * np.array([1, 1, 0, 2, 5, 8, 0, 0, 0, 0, 0, 1])))
        for year, numbers in _AT_AGE.iterrows()
        for age in (2, 3, 4)
    ],
    columns=["year", "age", *MONTHS],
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
    "advise barents from an assessment of cod": Subject(
        {
            "cod": (_ASSESSED_COD, "year == 2021"),
            "svalbard": ("barents/svalbard.csv", "year == 2021"),
        },
        {},
        _tac,
        {"replicates": 5000, "bootstrap": 0, "cod_year": 2021},
        "advise barents",
    ),
    "advise barents from replicates": Subject(
        {
            "survey_replicates": (pd.DataFrame({"maturing_biomass_kt": 1400 * _DRAWS[0]}), ""),
            "pairs": (pd.DataFrame({"cmax": 0.15 * _DRAWS[1], "chalf": 0.011 * _DRAWS[2]}), ""),
        },
        {},
        _tac,
        {"replicates": 5000, "cod_year": 2021},
        "advise barents",
    ),
    "advise iceland": Subject(
        {"surveys": ("iceland/surveys.csv", "season == 2021"), **_PREDATION},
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
    "fit consumption from cod and stomachs": Subject(
        {"cod": (_ASSESSED_COD, _FITTED_WINTERS), "stomachs": (_STOMACHS, _FITTED_WINTERS)},
        {},
        _estimate("cmax"),
        {"starts": 8, "data": _CATCHES_ALONE},
        "fit consumption",
    ),
    "fit maturation": Subject({"survey": (_SURVEY, "year >= 2018")}, {}, _estimate("p2")),
    "fit maturation with catches": Subject(
        {"catches": (_MONTHLY_CATCHES, "year >= 2018")}, {}, _estimate("p2"), {}, "fit maturation"
    ),
    "fit maturation from catch lengths": Subject(
        {"catch_lengths": ("maturation/simulated_catch_lengths.csv", "")},
        {},
        _estimate("p2"),
        {"method": "catch-lengths"},
        "fit maturation",
    ),
    "fit maturation from staged fish": Subject(
        {"staged": ("maturation/simulated_staged.csv", "")},
        {},
        _estimate("p2"),
        {"method": "staged"},
        "fit maturation",
    ),
    "fit survival": Subject({"data": _COHORTS}, {}, _estimate("s1")),
    "fit survival from numbers at age": Subject(
        {"data": (_NUMBERS, ""), "mature": (_MATURE, ""), "catches": (_CAUGHT, "")},
        {},
        _estimate("s1"),
        {},
        "fit survival",
    ),
    "fit recruitment": Subject(
        {"data": (_YEAR_CLASSES, "")}, {}, _estimate("plateau_billion"), {"profile": False}
    ),
    "fit life-cycle": Subject(
        {"cohorts": ("barents/cohorts.csv", ""), "consumption": _SEASONS},
        {"cohort_sd": 0.15},
        _estimate("survey_sd"),
        {"posterior": 2000, "warmup": 150},
    ),
    "fit life-cycle with other series": Subject(
        {
            "cv_table": ("barents/survey_cv.csv", ""),
            "swept_area": ("barents/swept_area_2004_2021.csv", ""),
            "spawning_surveys": ("barents/spawning_survey.csv", ""),
        },
        {},
        _estimate("survey_sd"),
        {"posterior": 2000, "warmup": 150, "include": "cvs,swept-area,spawning-surveys"},
        "fit life-cycle",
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
    "mse slope from replicates": Subject(
        {
            "starts": (_STARTS, ""),
            "operating_models": ("slope/models_assumed.csv", "reference == 1"),
        },
        {},
        lambda found: found.summary["mean_catch_kt"].mean(),
        {"replicates": 50, "years": 8, "lambdas": 1, "first_tac_kt": 320},
        "mse slope",
    ),
    "mse escapement": Subject(
        {"consumption": _SEASONS, "cohorts": ("barents/cohorts.csv", "1989 <= cohort <= 2018")}
        | {"survey": (_SURVEY, "year <= 2020"), "cod": _COD},
        {"cv": 0.2, "breakpoint_kt": 68, "survey_bias": 1.1, "escapement_kt": 200}
        | {"minimum_quota_kt": 10, "cap_kt": 800, "max_change": 0.5},
        lambda found: found.statistics["mean_catch_kt"].iloc[0],
        {"replicates": 100, "years": 20, "inner_replicates": 100, "cmax": 0.151, "chalf": 0.011},
    ),
    "mse iceland": Subject(
        {"surveys": ("iceland/surveys.csv", "use == 1"), **_PREDATION},
        {"winter_bias": 1.1, "winter_error": 0.2},
        lambda found: found.statistics["mean_catch_kt"].iloc[0],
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
    "survey acoustic from ICES files": Subject(
        {name: (table, "") for name, table in survey_files.ICES.items()},
        {},
        _maturing,
        {"replicates": 20, "intervals": "percentile"},
        "survey acoustic",
        survey_files.as_ices_files,
    ),
    "survey acoustic from a StoX project": Subject(
        {name: (table, "") for name, table in survey_files.STOX.items()},
        {},
        _maturing,
        {"replicates": 20, "intervals": "percentile"},
        "survey acoustic",
        survey_files.as_stox_project,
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
