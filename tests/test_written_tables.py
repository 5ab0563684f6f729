"""A table that one command writes is accepted by each command that needs it."""

import jax
import numpy as np
import pandas as pd
import pytest

import capjax
from capjax.output.tables import as_csv
from capjax.reading import Reader
from capjax.stocks.barents import forecast, history, seasons
from capjax.stocks.iceland import projection
from capjax.stocks.newfoundland.survival import read_survival
from capjax.studies.commands import COMMANDS
from capjax.studies.mse.escapement import models
from tests.support import bundled

SURVEY, SEASONS = bundled("barents/survey_2004_2021.csv"), bundled("barents/consumption.csv")

WRITERS = {
    "mortality": capjax.survey_mortality,
    "mortality of surveys": lambda: capjax.survey_mortality(survey=SURVEY),
    "consumption": lambda: capjax.fit_consumption(bootstrap=20),
    "survival": lambda: capjax.fit_survival(bootstrap=20),
    "acoustic": lambda: capjax.survey_acoustic(replicates=100),
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    results, folder = {}, tmp_path_factory.mktemp("tables")

    def write(writer, table):
        if writer not in results:
            results[writer] = WRITERS[writer]()
        path = folder / f"{writer} {table}.csv"
        path.write_bytes(as_csv(results[writer].tables()[table].frame))
        return path

    return write


def read(command, function, **options):
    with jax.enable_x64(True):
        return function(Reader(COMMANDS[command].settings()(**options)))


def forecasts(**options):
    """The mortalities and feeding data of each command that forecasts the season."""
    advice = read("advise barents", forecast.read_inputs, **options)
    past = read("hindcast", history.read_history, years=[2020], **options)
    return [
        (advice.forecast.annual_z, advice.feeding),
        (past.advice[2020].annual_z, past.feeding),
    ]


@pytest.mark.parametrize("writer", ["mortality", "mortality of surveys"])
@pytest.mark.parametrize("table", ["cohorts", "selected"])
def test_mortalities(written, writer, table):
    path, chosen = written(writer, table), pd.read_csv(written(writer, "selected"))
    for annual_z, _ in forecasts(cohorts=path):
        np.testing.assert_allclose(annual_z, chosen["annual_z"])
    empty = SEASONS.query("survey_year > 2004").drop(columns="monthly_m")
    fitted = read(
        "fit consumption", lambda r: seasons.read_seasons(r, "data"), data=empty, cohorts=path
    )
    printed = SEASONS.set_index("survey_year").loc[fitted["survey_year"], "monthly_m"]
    np.testing.assert_allclose(fitted["monthly_m"], printed, atol=0.002)


@pytest.mark.parametrize("writer", ["mortality", "mortality of surveys"])
def test_cohorts(written, writer):
    path = written(writer, "cohorts")
    assert capjax.survey_mortality(cohorts=path).mean_z == pytest.approx(WRITERS[writer]().mean_z)
    loop = read("mse escapement", models.read_inputs, cohorts=path, extend=writer != "mortality")
    assert len(loop.annual_z) == 32
    assert 0 < capjax.fit_survival(cohorts=path).estimates["s1"] < 1


def test_seasons_and_feeding(written):
    path = written("consumption", "seasons")
    for _, feeding in forecasts(consumption=path):
        np.testing.assert_allclose(feeding.seasons["monthly_m"], SEASONS["monthly_m"].dropna())
    assert len(read("mse escapement", models.read_inputs, consumption=path).history) == 30
    path = written("consumption", "replicates")
    loop = read("mse escapement", models.read_inputs, pairs=path)
    for _, feeding in [*forecasts(pairs=path), (None, loop.feeding)]:
        np.testing.assert_allclose(feeding.given.cmax, pd.read_csv(path)["cmax"].dropna())


@pytest.mark.parametrize("command", ["advise newfoundland", "mse ten-percent"])
def test_survival(written, command):
    path = written("survival", "replicates")
    _, account = read(command, read_survival, survival=path)
    assert account["s1"] == pytest.approx(pd.read_csv(path)["s1"].mean(), rel=0.02)


def test_a_survey_and_its_replicates(written):
    survey, replicates = written("acoustic", "survey"), written("acoustic", "replicates")
    mean = pd.read_csv(replicates).groupby("replicate")["maturing_biomass_kt"].sum().mean()
    for options in ({"survey": survey}, {"survey_replicates": replicates}):
        inputs = read("advise barents", forecast.read_inputs, cod_year=2021, **options)
        assert inputs.stock.biomass == pytest.approx(mean, rel=0.05)
    stock = read("advise iceland", projection.read_inputs, autumn_replicates=replicates).stock
    assert stock.surveys["measured_kt"].item() == pytest.approx(mean)


def test_an_estimated_survey_joins_a_series(written):
    new = pd.read_csv(written("acoustic", "survey"))
    series = pd.concat([SURVEY.query("year < 2021"), new])
    series = series.fillna(dict.fromkeys(series.filter(like="age"), 0.0))
    cohorts = capjax.survey_mortality(survey=series).cohorts.set_index("survey_year")
    assert cohorts.loc[2020, "age3_next_year"] == pytest.approx(new["age3"].sum())
    pairs = capjax.survey_consistency(survey=series).pairs.query("cohort == 2019 and age == 1")
    assert pairs["next_year_billion"].item() == pytest.approx(new["age2"].sum())
    past = read("hindcast", history.read_history, survey=series, years=[2020, 2021])
    maturing = new.query("length_cm >= 14")
    biomass = maturing.filter(like="age").sum(axis=1) @ maturing["weight_g"].fillna(0)
    assert past.advice[2021].survey.biomass.sum() == pytest.approx(biomass)
