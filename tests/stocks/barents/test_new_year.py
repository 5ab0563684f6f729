"""A new year from what was observed: computed cells, extended tables and their vintages."""

import json
import re
import shlex
import tomllib
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import capjax
from capjax.cli.config import read_config
from capjax.core.options import options_of
from capjax.reading import Reader
from capjax.stocks.barents.derived import DERIVED
from capjax.stocks.barents.forecast import read_inputs
from capjax.stocks.barents.history import read_history
from capjax.stocks.barents.seasons import CATCHES, read_seasons, with_history
from capjax.studies.commands import COMMANDS
from capjax.studies.mse.escapement import models
from tests.support import bundled

SEASONS, COD = bundled("barents/consumption.csv"), bundled("barents/cod.csv")
SURVEY = bundled("barents/survey_2004_2021.csv")
PAIR = {"cmax": 0.1513, "chalf": 0.01072}
EATEN = "capelin_eaten_kg_month"

# The simulated year repeats the survey of 2017 and the cod of 2020 and 2021.
NEW_SURVEY = SURVEY.query("year == 2017").assign(year=2022)
NEW_COD = COD.query("year >= 2020").assign(year=lambda table: table["year"] + 2)
WINTER = NEW_COD.query("year == 2022")


def wide(table, column):
    return table.pivot(index="year", columns="age", values=column)


NEW = {
    "survey": NEW_SURVEY,
    "cod": NEW_COD[["year", "age", "number_billion", "weight_kg", "mature"]],
    "svalbard": wide(WINTER, "svalbard").add_prefix("age").reset_index(),
    "consumption": pd.DataFrame(
        [[2021, 0, 0, 0, 0, 0.02, 0.045]], columns=["survey_year", *CATCHES]
    ),
    "stomachs": wide(WINTER, EATEN).add_prefix("age").assign(immature_fraction=0.2).reset_index(),
}


def by_hand():
    """The derived cells of the simulated season."""
    last = SURVEY.query("year == 2021")
    large = last["length_cm"] >= 14
    fish = last.filter(regex=r"^age").sum(axis=1)
    cod = WINTER.eval("number_billion * (1 - mature) * (1 - svalbard)")
    suited = np.select([WINTER["age"] == 1, WINTER["age"] == 2], [0, 0.1], 1)
    return [
        (fish * last["weight_g"])[large].sum() / 1000,
        np.log(last["age2"][~large].sum() / NEW_SURVEY["age3"].sum()) / 12,
        3 * 0.8 * (cod * WINTER[EATEN]).sum(),
        (cod * suited * WINTER["weight_kg"] ** 0.801).sum(),
    ]


@pytest.fixture(autouse=True)
def double_precision():
    with jax.enable_x64(True):
        yield


def inputs_of(**options):
    reader = Reader(capjax.BarentsSettings(**options))
    return read_inputs(reader), reader.remarks


def seasons_of(**options):
    reader = Reader(capjax.ConsumptionSettings(**options))
    return read_seasons(with_history(reader, "data"), "data").set_index(
        "survey_year"
    ), reader.remarks


def emptied(years, columns=DERIVED):
    table = SEASONS.copy()
    table.loc[table["survey_year"].isin(years), columns] = np.nan
    return table


@pytest.mark.tuned
@pytest.mark.slow
def test_the_walk_through_gives_next_years_advice(command, tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs" / "walkthrough.md").read_text("utf-8")
    start, *steps = (shlex.split(line)[1:] for line in re.findall(r"```sh\n(.*)\n```", page))
    monkeypatch.chdir(tmp_path)
    assert command(*start)[0] == 0
    assert len(list(Path("autumn").iterdir())) == 6
    config = tomllib.loads(Path("autumn/advise-barents.toml").read_text("utf-8"))
    asked = dict(re.findall(r"^\| `(\w+\.csv)` \| ([\d, ]+) \|", page, re.MULTILINE))
    for field, table in NEW.items():
        assert asked.pop(config[field]) == ", ".join(map(str, table.iloc[:, 0].unique()))
        table.to_csv(Path("autumn", config[field]), index=False)
    assert not asked
    for step in steps:
        code, _, err = command(*step)
        assert code == 0, err

    found = json.loads(Path("autumn/advice/result.json").read_text("utf-8"))
    assert found["advice_year"] == 2023 and found["tac_kt"] > 0 and found["warnings"] == []
    assert found["vintages"] == {
        "survey": 2022,
        "cod": 2023,
        "svalbard": 2022,
        "mortality": 2021,
        "consumption": 2021,
    }
    *past, last = found["seasons"]
    assert {row["source"] for row in past} == {"bundled"} and last["source"] == "catches.csv"
    assert [last[name] for name in DERIVED] == pytest.approx(by_hand())


def test_the_new_year_equals_whole_tables_made_by_hand():
    season = NEW["consumption"].assign(**dict(zip(DERIVED, by_hand(), strict=True)))
    whole, _ = inputs_of(
        survey=NEW_SURVEY,
        cod=pd.concat([COD, WINTER, NEW["cod"].query("year == 2023")]),
        consumption=pd.concat([SEASONS, season]),
    )
    short, remarks = inputs_of(**NEW)
    assert short.forecast.annual_z == pytest.approx([*whole.forecast.annual_z, 12 * by_hand()[1]])
    np.testing.assert_allclose(short.forecast.predators[1], whole.forecast.predators[1])
    np.testing.assert_allclose(short.feeding.seasons[DERIVED], whole.feeding.seasons[DERIVED])
    assert any("as with --extend" in note for note in remarks.notes)
    assert any("1991-2020 from the bundled history; 2021 from" in note for note in remarks.notes)


def test_emptied_seasons_give_the_printed_values_and_fit():
    fit = capjax.fit_consumption(consumption=emptied([2017, 2018, 2019]))
    assert len(fit.seasons) == 29
    assert fit.estimates["cmax"] == pytest.approx(0.15131, abs=0.001)
    shown = fit.tables()["computed"].frame
    printed = SEASONS.query("2017 <= survey_year <= 2019")[list(shown)]
    np.testing.assert_allclose(shown, printed, atol=0.002)
    again, remarks = seasons_of(data=fit.tables()["seasons"].frame)
    assert len(again) == 29 and not remarks.warnings


def test_a_lone_empty_mortality_still_leaves_its_season_out():
    seasons, remarks = seasons_of(data=emptied([2018], ["monthly_m"]))
    assert 2018 not in seasons.index and not remarks.warnings


def test_a_given_value_is_used_and_its_disagreement_told():
    table = SEASONS.copy()
    table.loc[table["survey_year"] == 2018, "predation_ability"] = 1.3
    seasons, remarks = seasons_of(data=table)
    assert seasons.loc[2018, "predation_ability"] == 1.3
    (warning,) = remarks.warnings
    assert "predation_ability of 2018 is 1.3 against 1.08" in warning


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"stomachs": None}, "'consumption_mt'.*--stomachs for 2022"),
        ({"stomachs": NEW["stomachs"].drop(columns=["age1", "age2"])}, "--stomachs for 2022"),
        ({"cod": NEW["cod"].query("year == 2023")}, "--cod and --stomachs for 2022"),
    ],
)
def test_a_cell_that_cannot_be_computed_names_what_it_needs(change, cause):
    with pytest.raises(capjax.InputError, match=cause):
        inputs_of(**NEW | change)


def test_a_short_table_of_cohorts_stands_alone_unless_told_to_extend():
    new = pd.DataFrame({"cohort": [2020], "immature_age2": [100.0], "age3_next_year": [50.0]})
    alone, remarks = inputs_of(cohorts=new, **PAIR)
    assert alone.forecast.annual_z == pytest.approx([np.log(2)])
    assert any("give --extend" in warning for warning in remarks.warnings)
    both, _ = inputs_of(cohorts=new, extend=True, **PAIR)
    assert len(both.forecast.annual_z) == 33 and both.vintages["mortality"] == 2022


def test_old_inputs_get_one_warning():
    _, remarks = inputs_of()
    assert len(remarks.warnings) == 1 and "stand in" in remarks.warnings[0]
    found, remarks = inputs_of(survey=NEW_SURVEY, cod_year=2021)
    (warning,) = remarks.warnings
    assert found.advice_year == 2023
    assert "2021, not 2023" in warning and warning.count("survey year 2020, not 2021") == 2


def test_the_hindcast_and_the_closed_loop_take_the_new_year():
    history = read_history(Reader(COMMANDS["hindcast"].settings()(**NEW)))
    assert list(history.seasons) == list(range(1991, 2022)) and max(history.advice) == 2022
    assert history.seasons[2021].survey.biomass.sum() == pytest.approx(1000 * by_hand()[0])
    loop = models.read_inputs(Reader(COMMANDS["mse escapement"].settings()(**NEW)))
    assert list(loop.history.loc[2021, DERIVED]) == pytest.approx(by_hand())


@pytest.mark.parametrize("form", ["years down", "ages down", "lowestoft"])
def test_the_cod_as_the_assessment_prints_them(form, tmp_path):
    table = COD.assign(number_billion=1e6 * COD["number_billion"])
    for name, column in (("natage", "number_billion"), ("sw", "weight_kg"), ("mo", "mature")):
        values = wide(table, column)
        if form == "lowestoft":
            body = values.to_csv(sep=" ", header=False, index=False)
            (tmp_path / f"{name}.dat").write_text(f"Cod\n1 2\n1992 2021\n1 10\n1\n{body}")
        else:
            (values if form == "years down" else values.T).to_csv(tmp_path / f"{name}.csv")
    printed, remarks = inputs_of(cod=tmp_path, year=2020, **PAIR)
    tidy, _ = inputs_of(year=2020, **PAIR)
    np.testing.assert_allclose(printed.forecast.predators[1], tidy.forecast.predators[1])
    assert not remarks.warnings


def test_a_cod_table_without_svalbard_fits_the_config_of_every_command(tmp_path):

    capjax.init(tmp_path)
    COD.drop(columns="svalbard").to_csv(tmp_path / "inputs/barents/cod.csv", index=False)
    config = read_config(tmp_path / "advise-barents.toml", options_of(capjax.BarentsSettings))
    found, remarks = inputs_of(**config)
    np.testing.assert_allclose(found.forecast.predators[1], inputs_of()[0].forecast.predators[1])
    assert len(remarks.warnings) == 1


@pytest.mark.parametrize("job", COMMANDS)
def test_init_for_one_job_writes_a_few_files(job, tmp_path):

    starter, kind = capjax.init(tmp_path, job), COMMANDS[job].settings()
    config = tmp_path / starter.configs[job]
    settings = kind.checked(read_config(config, options_of(kind)))
    named = {Path(getattr(settings, field)).name for field in settings.given(*kind.inputs())}
    assert set(starter.written) == {config.name, *named} and len(named) <= 7
    assert len(config.read_text("utf-8").splitlines()) < 30
