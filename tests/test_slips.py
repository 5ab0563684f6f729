"""People's slips: each is refused or warned of, and what is real passes."""

import json
import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import numpy as np
import pandas as pd
import pytest

import capjax
from bench import spoiling
from bench.slips import trials
from capjax.core.remarks import repeating
from capjax.core.settings import parts_of, quantity_of
from capjax.studies.commands import COMMANDS
from tests.support import bundled

CASES = Path(__file__).parent / "cases"
BARENTS = "advise barents --replicates 5000 --bootstrap 0"
ICELAND = "advise iceland --replicates 5000"
QUICK = {"replicates": 5000, "bootstrap": 0}
SURVEYS = bundled("barents/survey_2004_2021.csv")
SURVEY = SURVEYS.query("year == 2021").reset_index(drop=True)


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


def doubted(result):
    return {each.name: each.message for each in result.unusual}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{BARENTS} --cod cod-one-year-unit/millions.csv", "row 292.*number_billion.*in millions"),
        (f"{BARENTS} --cod cod-one-year-unit/grams.csv", "weight_kg.*in grams"),
        (f"{BARENTS} --cod cod-one-year-unit/small.csv", "number_billion.*of 2021 add up to"),
        (f"{BARENTS} --cod cod-one-year-unit/zero.csv", "weight_kg.*no weight"),
        ("project --stock cod-one-year-unit/stock.csv", "weight_kg.*(grams|another unit)"),
        ("project --stock other-tables/stock.csv", "number_billion.*in millions"),
        (f"{BARENTS} --cohorts cohorts/millions.csv", "immature_age2.*in millions.*--unit"),
        ("fit survival --data cohorts/millions.csv", "immature_age2.*in millions.*--unit"),
        (f"{BARENTS} --risk 0.95", "write 5% as 0.05"),
        (f"{BARENTS} --escapement 0.2", "in million tonnes"),
        (f"{BARENTS} --scale 20", "20% more as 1.2"),
        (f"{BARENTS} --maturing-biomass 94000", "in tonnes"),
        (f"{BARENTS} --cv 20", "Write 20% as 0.2"),
        (f"{ICELAND} --winter 90000", "in tonnes"),
        (f"{ICELAND} --winter 1200 --catch-before-winter 30000", "in tonnes"),
        (f"{ICELAND} --winter 1,200", "For one number write 1200"),
        (f"{ICELAND} --surveys iceland-table/case.csv", "row 4.*only in its spelling"),
        (f"{ICELAND} --surveys iceland-table/tonnes.csv", "biomass_kt.*in tonnes"),
        ("advise newfoundland --biomass 3.5", "in million tonnes"),
    ],
)
def test_what_can_only_be_a_mistake_is_refused_with_its_cause(command, line, words):
    code, out, err = command(*line.split())
    assert (code, out) == (2, "")
    assert pd.Series([err]).str.contains(words.replace("(", "(?:")).all(), err


@pytest.mark.parametrize(
    ("line", "name", "words"),
    [
        (
            f"{BARENTS} --survey survey-one-cell/w173.csv",
            "survey.weight_g",
            "15 cm class weighs 173.7",
        ),
        (f"{BARENTS} --survey survey-one-cell/x10.csv", "survey.weight_g", "usually weighs"),
        (f"{BARENTS} --survey survey-one-cell/n999.csv", "survey.ages", "missing value"),
        (f"{BARENTS} --cohorts cohorts/swap.csv", "cohorts.age3_next_year", "swapped"),
        (f"{BARENTS} --scale 1,2", "scale", "write 1.2"),
        (f"{BARENTS} --annual-z 0,5", "annual-z", "write 0.5"),
        (f"{ICELAND} --winter 1200,5", "winter", "write 1200.5"),
        (f"{ICELAND} --surveys iceland-table/catch.csv", "surveys.catch_before_kt", "'catch_kt'"),
        (f"{ICELAND} --feeding other-tables/feeding.csv", "feeding.cmax_high", "usually from"),
        (
            "advise newfoundland --replicates 2000 --survey other-tables/nf.csv",
            "survey.mature",
            "proportions",
        ),
        (
            "fit recruitment --no-profile --data other-tables/ssb_mt.csv",
            "data.ssb_kt",
            "million tonnes",
        ),
    ],
)
def test_what_is_very_unusual_runs_with_a_warning_and_stops_a_strict_run(
    command, answer, line, name, words
):
    found = answer(*line.split())
    own = next(each for each in found["unusual"] if each["name"] == name)
    assert words in own["message"] and not own["accepted"]
    assert found["warnings"][0].startswith(found["unusual"][0]["message"])
    code, out, err = command(*line.split(), "--strict")
    assert (code, out) == (2, "") and f"--accept {name}" in err


def test_a_warning_stands_beside_the_answer_and_acceptance_is_recorded(command, tmp_path):
    line = f"{BARENTS} --survey survey-one-cell/w173.csv".split()
    code, out, _ = command(*line, "--out", tmp_path / "warned")
    assert code == 0 and out.split("\n\n")[1].startswith(
        "Warning: survey-one-cell/w173.csv, row 18"
    )
    page = (tmp_path / "warned" / "report.html").read_text("utf-8")
    assert page.index("173.7 g") < page.index("<table")
    assert command("rerun", tmp_path / "warned", "--strict")[0] == 2

    assert command(*line, "--strict", "--accept", "survey", "--out", tmp_path / "kept")[0] == 0
    result, run = (
        json.loads((tmp_path / "kept" / name).read_bytes()) for name in ("result.json", "run.json")
    )
    assert run["settings"]["accept"] == ["survey"] and result["unusual"][0]["accepted"]
    assert "173.7 g" in str(result["notes"]) and "173.7 g" not in str(result["warnings"])


def test_a_config_and_a_keyword_are_held_to_the_flags_declaration(command, tmp_path):
    (config := tmp_path / "own.toml").write_text("winter = [1,200]", encoding="utf-8")
    assert "from 5 to 20,000 kt" in command("advise", "iceland", "--config", config)[2]
    with pytest.raises(capjax.InputError, match="from 5 to 20,000 kt"):
        capjax.advise_iceland(winter_kt=[1, 200])
    assert "scale" in doubted(capjax.advise_barents(capjax.BarentsSettings(scale="1,2", **QUICK)))
    assert not capjax.advise_barents(scale="1.0,2", **QUICK).unusual


def test_a_saved_run_repeats_though_its_inputs_would_now_be_refused(tmp_path):
    with repeating():
        capjax.advise_barents(**QUICK, risk=0.95, cod="cod-one-year-unit/small.csv").save(tmp_path)
    outcome = capjax.rerun(tmp_path)
    assert outcome.matches and {"risk", "cod.number_billion"} <= set(doubted(outcome.result))


def test_a_fault_in_a_year_that_is_not_used_is_passed_over():
    own = capjax.advise_barents(
        **QUICK, year=2010, cod="cod-one-year-unit/millions.csv", strict=True
    )
    assert own.tac_kt == capjax.advise_barents(**QUICK, year=2010).tac_kt


def test_files_that_say_their_unit_or_have_a_total_give_the_clean_answer():
    clean = capjax.advise_barents(**QUICK).tac_kt
    assert capjax.advise_barents(**QUICK, cohorts="cohorts/header.csv", strict=True).tac_kt == clean
    good, total = (
        capjax.advise_iceland(replicates=5000, surveys=f"iceland-table/{name}.csv", strict=True)
        for name in ("good", "total")
    )
    assert total.tac_kt == good.tac_kt and "left out as totals: rows 6" in str(total.notes)
    unnamed = pd.read_csv("iceland-table/total.csv").replace("Total", "both")
    assert "sum of the survey's other parts" in str(
        capjax.advise_iceland(replicates=5000, surveys=unnamed).unusual
    )


@pytest.mark.parametrize(
    "options",
    [
        {"scale_by_age": {1: 1, 2: 1, 3: 1, 4: 1, 5: 1}},
        {"annual_z": {2: 0.5, 3: 0.6}},
        {"catch_shares": {0.7, 0.0, 0.3}},
        {"escapement_kt": True},
        {"cv": [0.2, np.True_]},
        {"catch_taken_kt": {"jan": True}},
        {"mortality_years": {1990: 1}},
        {"cv": pd.DataFrame([[0.2, 0.2]])},
        {"replicates": True},
    ],
    ids=str,
)
def test_a_dict_set_or_bool_is_no_number(options):
    with pytest.raises(capjax.InputError, match="give a"):
        capjax.advise_barents(**options)


def test_arrays_and_series_are_their_numbers():
    settings = capjax.BarentsSettings(cv=np.array(0.3), scale=pd.Series([1.0, 1.5], [7, 8]))
    assert (settings.cv, settings.scale) == ((0.3,), (1.0, 1.5))


@pytest.mark.parametrize(
    ("survey", "words"),
    [
        (SURVEY.query("length_cm < 17"), "Have the longest classes been lost"),
        (SURVEY.query("length_cm != 15.5"), "no class between 15 and 16 cm"),
        (SURVEY.rename(columns={"age1": "age2", "age2": "age1"}), "columns swapped"),
        (SURVEY.replace({1.487: 14.87}), "14.87 billion fish of age 3"),
        (SURVEY.replace({9.747: 0.9747}), "15.5 cm class"),
        (SURVEY.replace({17.37: 27.37}), "27.37 g"),
        (SURVEY.replace({17.37: np.nan}), "no weight for 14.5 billion"),
        (pd.concat([SURVEY.assign(year=2020), SURVEY]), "those of the year before"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_a_survey_is_checked_in_context(survey, words):
    assert words in str(doubted(capjax.advise_barents(**QUICK, survey=survey)))


@pytest.mark.parametrize(
    ("field", "change", "words"),
    [
        ("survey", {"proportion_mature": lambda t: t["proportion_mature"] / 1000}, "at age [345]"),
        ("survey", {"number_billion": lambda t: t["number_billion"].replace(3.31, 331)}, "age 5"),
        ("survival", {"s2": 0.0}, "s2 is exactly 0"),
        ("survival", {"s2": 0.043, "se_s1": 0.227}, "columns swapped"),
    ],
)
def test_newfoundlands_tables_are_checked_in_context(field, change, words):
    name = {"survey": "assumed_survey", "survival": "survival"}[field]
    table = bundled(f"newfoundland/{name}.csv").assign(**change)
    with pytest.raises(capjax.InputError, match=words):
        capjax.advise_newfoundland(**{field: table}, strict=True)


def test_an_assessment_of_cod_is_checked_in_its_own_unit():
    cod = spoiling.SUBJECTS["advise barents from an assessment of cod"].tables["cod"][0]
    cod = cod.query("year == 2021").assign(stock_n=lambda table: 1000 * table["stock_n"])
    with pytest.raises(capjax.InputError, match=r"'stock_n'.*thousands.*--unit cod.stock_n="):
        capjax.advise_barents(**QUICK, cod=cod)


@pytest.mark.parametrize("factor", [0.1, 1, 5])
def test_one_survey_replicate_far_from_the_rest_is_named(factor):
    totals = np.linspace(1000, 1800, 200)
    totals[99] *= factor
    table = pd.DataFrame({"maturing_biomass_kt": totals})
    found = str(doubted(capjax.advise_barents(**QUICK, survey_replicates=table, cod_year=2021)))
    assert ("Replicate 100 in" in found) == (factor != 1)


def test_a_flag_of_999_kt_may_be_a_missing_value():
    with pytest.raises(capjax.InputError, match="--autumn 999: is it a code"):
        capjax.advise_iceland(autumn_kt=999, strict=True)


def test_fish_without_a_weight_are_told_with_the_amount():
    told = str(capjax.advise_barents(**QUICK, survey=SURVEY, strict=True).notes)
    assert "0.021 billion fish (row 27)" in told and f"{0.021 * 0.0042 * 19.75**3:.2f} kt" in told


def test_a_cell_that_decides_much_is_named_with_its_effect_on_the_quota():
    def advice(factor, **options):
        survey = SURVEY.replace({14.201: 142.01 * factor})
        return capjax.advise_barents(survey=survey, cmax=0.15, chalf=0.01, **options)

    found = advice(1, sensitivity=True)
    cell = found.influence.iloc[0]
    assert (cell["row"], cell["column"]) == (18, "age2")
    assert cell["share"] == pytest.approx(142.01 * 17.37 / found.maturing_biomass_kt)
    change = (advice(1.1).tac_kt - advice(0.9).tac_kt) / 2
    assert cell["tac_kt_per_10pc"] == pytest.approx(change, rel=0.05)
    assert "this one cell makes 67% of the maturing biomass" in str(advice(1).unusual)


def test_raw_survey_slips_are_named():
    tables = {
        name: bundled(f"survey/simulated_{name}.csv")
        for name in ("strata", "acoustic", "hauls", "fish")
    }

    def slips(**changed):
        return doubted(capjax.survey_acoustic(**tables | changed, replicates=20))

    assert slips() == {}
    assert "age 0 are 11 cm or longer" in slips(fish=tables["fish"].fillna({"age": 0}))["fish.age"]
    records = tables["acoustic"].copy()
    records.loc[40, "nasc"] = 999_999
    assert "row 42" in slips(acoustic=records)["acoustic.nasc"]
    areas = tables["strata"].replace({"area_nmi2": {14908: 149_080}})
    assert "its track spans" in slips(strata=areas)["strata.area_nmi2"]


@pytest.mark.slow
def test_every_real_survey_passes_with_few_warnings(tmp_path):
    for year in SURVEYS["year"].unique():
        assert (
            len(capjax.advise_barents(**QUICK, survey=SURVEYS, year=year, strict=True).warnings)
            <= 1
        )
    for season in bundled("iceland/surveys.csv")["season"].unique():
        assert len(capjax.advise_iceland(replicates=5000, season=season, strict=True).warnings) <= 3


@pytest.mark.slow
def test_other_peoples_real_files_pass(public):
    cap = {"survey": public / "bifrost" / "cap.dat", "cmax": 0.15, "chalf": 0.01, "cod_year": 2021}
    flagged = [
        year
        for year in range(1972, 2020)
        if capjax.advise_barents(**cap, year=year, replicates=5000).unusual
    ]
    assert flagged == [2018]
    for stock in ("north-sea-cod", "plaice/ple4_1957_2008.csv"):
        assert not capjax.project(stock=public / stock, replicates=200).unusual
    assert not capjax.advise_newfoundland(survey=public / "nafo-3l", replicates=2000).unusual


@pytest.mark.parametrize("name", COMMANDS)
def test_every_numeric_setting_is_declared_and_its_default_is_usual(name):
    def numeric(part):
        inner = () if get_origin(part) is Literal else get_args(part)
        return part in (int, float) or any(map(numeric, inner))

    for key, field in COMMANDS[name].settings().model_fields.items():
        if any(map(numeric, parts_of(field))):
            assert quantity_of(field), f"{key} has no Quantity"
            if field.default not in (None, {}):
                assert not quantity_of(field).unusual(np.array(field.default)).any(), key


# These spend longer running than compiling, or have the programs of a command's defaults.
TUNED = re.compile("advise (barents|iceland)|fit (consumption|life-cycle.*|maturation|survival)")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.tuned] * bool(TUNED.fullmatch(name)))
        for name in spoiling.SUBJECTS
    ],
)
@pytest.mark.slow
def test_a_spoiled_input_is_refused_or_warned_of_or_does_no_harm(name):
    count = 30 if name.startswith("advise") else 6
    assert not [
        (slip.description, ratio)
        for slip, outcome, ratio in trials(name, count, seed=1)
        if outcome == "silent"
    ]


def test_every_command_is_spoiled():
    assert set(COMMANDS) <= set(spoiling.SUBJECTS)
