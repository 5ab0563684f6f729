import jax
import numpy as np
import pandas as pd
import pytest

import capjax
from capjax import InputError
from capjax.reading import Reader
from capjax.stocks.barents.history import read_history
from tests.plain import barents as plain_barents
from tests.plain import recruitment as exact
from tests.support import bundled, published

SEASONS = bundled("barents/consumption.csv")
FEEDING = {"cmax": 0.1513, "chalf": 0.01072}
QUICK = FEEDING | {"replicates": 20_000}


@pytest.fixture(scope="module")
def past():
    return capjax.hindcast(**QUICK, blim_breakpoint=True)


def test_without_uncertainty_it_is_the_reports_season_in_every_year():
    table = SEASONS.dropna()
    found = capjax.hindcast(**QUICK, consumption=table, cv=0, cod_cv=0).seasons
    plain = plain_barents.observed_seasons(table, **FEEDING, floor=True)
    # The table's predation ability is rounded to 0.001, which is up to half a kilotonne eaten.
    for end in ("q05", "q95"):
        np.testing.assert_allclose(found[f"ssb_{end}_kt"], 1000 * plain.ssb, atol=0.5)
        np.testing.assert_allclose(found[f"predation_{end}_kt"], 1000 * plain.eaten, atol=0.5)
    np.testing.assert_allclose(found["catch_kt"], 1000 * table.filter(like="catch_").sum(axis=1))


@pytest.mark.slow
def test_the_intervals_are_those_of_a_plain_simulation(past):
    random, count = np.random.default_rng(0), 200_000
    row = SEASONS.set_index("survey_year").loc[2008]
    survey = bundled("barents/survey_2004_2021.csv").query("year == 2008 and length_cm >= 14")
    at_age = survey["weight_g"].fillna(0) @ survey.filter(like="age") / 1000
    cod = bundled("barents/cod.csv").query("year == 2009")
    ability = cod.eval("number_billion * (1 - mature) * (1 - svalbard) * weight_kg ** 0.801").values
    errors = random.lognormal(-np.log(1.09) / 2, np.log(1.09) ** 0.5, (count, 8))
    plain = plain_barents.season(
        random.normal(1, 0.2, (count, len(at_age))) @ at_age.to_numpy(),
        row["monthly_m"],
        row.filter(like="catch_").to_numpy(),
        [0.1 * ability[1] + errors @ ability[2:]] * 3,
        **FEEDING,
    )
    found = past.seasons.set_index("survey_year").loc[2008]
    for name, values, error in (("ssb", plain.ssb, 15), ("predation", plain.eaten, 6)):
        expected = 1000 * np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95])
        np.testing.assert_allclose(found.filter(regex=f"^{name}_"), expected, atol=error)
    assert found["risk"] == pytest.approx(np.mean(plain.ssb < 0.2), abs=0.003)


def test_every_year_is_there_and_2016_draws_its_mortality(past):
    assert past.seasons["survey_year"].tolist() == list(range(1991, 2021))
    assert past.advice["survey_year"].tolist() == list(range(2004, 2022))
    drawn = past.seasons.set_index("survey_year").loc[2016, "monthly_m"]
    assert drawn == pytest.approx(0.74 / 12, abs=0.001)
    assert set(past.figures()) == {"ssb", "predation", "advice", "recruitment"}


def test_a_season_that_leaves_no_spawners_has_an_ssb_of_zero_and_a_warning(past):
    assert past.seasons.set_index("spawning_year").loc[2015, "ssb_q25_kt"] == 0
    assert "no spawners" in str(past.to_dict()["basis"]) and "no spawners" not in str(past.warnings)
    named = capjax.hindcast(
        **QUICK | {"cmax": 0.17}, consumption=SEASONS, years="2014", blim_years="2015"
    )
    assert named.blim_kt == 0 and "B_lim is 0" in str(named.warnings)
    assert "of spawning year 2015. Those surveys may be too low" in str(named.warnings)


@pytest.mark.parametrize("year", [2005, 2010, 2021])
def test_the_advice_is_that_of_advise_barents(past, year):
    advice = capjax.advise_barents(**QUICK, year=year)
    found = past.advice.set_index("survey_year").loc[year]
    assert found["tac_kt"] == advice.tac_kt
    assert found["no_catch_risk"] == pytest.approx(advice.scenarios["risk"].iloc[0])


def test_all_years_have_one_shape_and_so_one_program():
    with jax.enable_x64(True):
        history = read_history(Reader(capjax.HindcastSettings(**FEEDING)))
    for forecasts in (history.seasons, history.advice):
        kinds = {
            tuple((np.shape(x), np.result_type(x)) for x in jax.tree.leaves(forecast))
            for forecast in forecasts.values()
        }
        assert len(kinds) == 1


def test_recruits_are_the_next_years_age_1(past):
    table = past.stock_recruit.set_index("year_class")
    assert table.index.tolist() == [*range(2003, 2015), 2016, *range(2018, 2021)]
    printed = published("published_survey_totals.csv").set_index("year")["age1"]
    gap = np.abs(table["recruits_billion"].to_numpy() - printed[table.index + 1])
    assert gap.drop(2006).max() < 0.01
    ssb = past.seasons.set_index("survey_year")["ssb_median_kt"]
    np.testing.assert_array_equal(table["modelled_ssb_kt"], ssb[table.index - 1])


def test_blim_from_the_breakpoint_is_the_exact_one_and_that_of_the_saved_table(past):
    _, ssb, recruits = past.stock_recruit.to_numpy().T
    assert past.blim_kt == pytest.approx(exact.hockey_stick(ssb, recruits, np.ones(16))[1][0], 1e-4)
    again = capjax.fit_recruitment(data=past.stock_recruit)
    assert again.estimates["breakpoint_kt"] == pytest.approx(past.blim_kt)
    assert again.modelled_ssb and "modelled" in again.warnings[0]


def test_blim_from_named_years_is_their_lowest_median(past):
    named = capjax.hindcast(**QUICK, years="2005-2008", blim_years="2006,2008")
    seasons = named.seasons.set_index("spawning_year")
    assert named.blim_kt == seasons.loc[2006, "ssb_median_kt"] < seasons.loc[2008, "ssb_median_kt"]
    assert seasons.loc[2006, "risk_below_blim"] == pytest.approx(0.5, abs=1e-3)
    whole = past.seasons.set_index("spawning_year").loc[2006:2009]
    pd.testing.assert_series_equal(seasons["ssb_median_kt"], whole["ssb_median_kt"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"blim_years": "1990"}, "--blim-years.*has no 1990; its years are 1992-2021"),
        ({"years": "1985-1995"}, "--years.*has no 1985-1990"),
        ({"years": "2021"}, "--years.*has no 2021"),
        ({"cod": bundled("barents/cod.csv").query("year != 2000")}, "no cod for 2000"),
        ({"blim_years": "2006", "blim_breakpoint": True}, "cannot be combined"),
        ({"advice": False, "risk": 0.1}, "--no-advice"),
        ({"bootstrap": 10}, "--cmax cannot be combined with --bootstrap"),
        ({"years": "2005-2006", "blim_breakpoint": True}, "year classes, not 2"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        capjax.hindcast(**QUICK, **options)
