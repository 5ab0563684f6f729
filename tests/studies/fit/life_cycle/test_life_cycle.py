"""``fit life-cycle``. The checked values are those of an independent NUTS run of 10,000 draws."""

import arviz
import numpy as np
import pandas as pd
import pytest

import capjax
from capjax.reading import Reader
from capjax.stocks.barents.life_cycle import read_history
from capjax.studies.common.barents import life_cycle
from tests.support import bundled

pytestmark = pytest.mark.tuned

COHORTS, SEASONS = bundled("barents/cohorts.csv"), bundled("barents/consumption.csv")
CHECKED = {
    "normal": {
        "cmax": (0.1555, 0.142, 0.173),
        "sigma": (0.072, 0.053, 0.100),
        "survey_sd": (0.37, 0.28, 0.49),
        "mortality": (0.63, 0.78, 0.49),
        "chalf": (0.004, 0.025),
        "ratios": (0.53, 1.92, 0.27),
    },
    "student": {
        "cmax": (0.1548, 0.142, 0.169),
        "sigma": (0.071, 0.054, 0.097),
        "survey_sd": (0.21, 0.14, 0.31),
        "mortality": (0.65, 0.74, 0.51),
        "chalf": (0.006, 0.026),
        "ratios": (0.46, 1.73, 0.16),
    },
}


@pytest.fixture(scope="module")
def fit():
    return capjax.fit_life_cycle()


def ratios(fit):
    return fit.years.set_index("year")["survey_ratio"]


@pytest.mark.parametrize("errors", ["normal", "student"])
@pytest.mark.slow
def test_it_converges_to_the_checked_values(errors, request):
    usual = errors == "normal"
    fit = request.getfixturevalue("fit") if usual else capjax.fit_life_cycle(survey_errors=errors)
    checked, found, intervals = CHECKED[errors], fit.estimates, fit.posterior.intervals
    assert fit.diagnostics["max_rhat"] < 1.01 and fit.diagnostics["min_ess"] > 400
    for name, within in (("cmax", 0.002), ("sigma", 0.003), ("survey_sd", 0.012)):
        assert (found[name], *intervals[name]) == pytest.approx(checked[name], abs=within)
    assert (found["chalf"], intervals["chalf"][1]) == pytest.approx(checked["chalf"], abs=0.002)
    mortality = [found[name] for name in ("median_m", "m_sd", "rho")]
    assert mortality == pytest.approx(checked["mortality"], abs=0.02)
    assert ratios(fit)[[1989, 2008, 2016]].values == pytest.approx(checked["ratios"], rel=0.04)
    assert fit.doubtful_surveys[0] == 2016 and not fit.warnings


@pytest.mark.slow
def test_mortality_is_positive_where_the_surveys_make_it_negative(fit):
    assert (fit.years["surveyed_m"] < 0).sum() >= 3 and (fit.years["m_lower"] > 0).all()
    year = fit.years.set_index("year").loc[2016]
    assert year["maturing_kt"] == pytest.approx(year["surveyed_maturing_kt"] / year["survey_ratio"])


@pytest.mark.slow
def test_arviz_opens_the_draws_and_agrees_on_their_diagnostics(fit, tmp_path):
    (file := tmp_path / "draws.nc").write_bytes(fit.files()["draws.nc"])
    drawn = arviz.from_netcdf(file)
    assert float(drawn.posterior["survey_ratio"].sel(year=2016).median()) == ratios(fit)[2016]
    worst = max(float(own.max()) for own in arviz.rhat(drawn).values())
    assert fit.diagnostics["max_rhat"] == pytest.approx(worst, abs=1e-6)


@pytest.mark.parametrize(("year", "factor"), [(2005, 0.25), (2011, 4.0)])
@pytest.mark.slow
def test_it_finds_a_planted_bad_survey(fit, year, factor):
    cohorts, seasons = COHORTS.drop(columns=["z", "m"]), SEASONS.copy()
    cohorts.loc[cohorts["cohort"] == year - 2, ["immature_age2", "mature_age2"]] *= factor
    cohorts.loc[cohorts["cohort"] == year - 3, "age3_next_year"] *= factor
    seasons.loc[seasons["survey_year"] == year, "maturing_biomass_mt"] *= factor
    found = capjax.fit_life_cycle(cohorts=cohorts, consumption=seasons, posterior=3000)
    assert year in found.doubtful_surveys and year not in fit.doubtful_surveys
    assert "monthly_m" not in str(found.warnings)
    # The prior on the errors shrinks every estimate towards 1.
    assert 0.5 < np.log(ratios(found)[year] / ratios(fit)[year]) / np.log(factor) < 1


@pytest.mark.slow
def test_a_refit_moves_as_far_as_the_table_of_influence_says(fit):
    moved = capjax.fit_life_cycle(prior={"survey_sd": "lognormal:0.4:0.5"}).estimates["survey_sd"]
    said = fit.influence.set_index("parameter").loc["survey_sd", "prior_doubled_percent"]
    assert 100 * (moved / fit.estimates["survey_sd"] - 1) == pytest.approx(said, abs=1.5)
    assert "chalf" in fit.decided_by_priors and "cmax" not in fit.decided_by_priors


@pytest.mark.slow
def test_missing_years_have_a_mortality_and_no_survey_ratio(fit):
    cohorts = COHORTS.query("cohort not in (1979, 1980)")
    found = capjax.fit_life_cycle(cohorts=cohorts, exclude_years=[1975])
    year = found.years.set_index("year").loc[1982]
    assert found.ok and np.isnan(year["survey_ratio"]) and year["m"] > 0
    counts = found.residuals["series"].value_counts()
    assert (counts["log survival"], counts["consumption (kt)"]) == (46, 30)
    assert found.estimates["cmax"] == pytest.approx(fit.estimates["cmax"], rel=0.03)


@pytest.mark.slow
def test_too_short_a_run_is_printed_graded_and_exits_3(command):
    code, out, err = command("fit", "life-cycle", "--posterior", 200, "--retro", 1)
    text = " ".join((out + err).split())
    assert code == 3 and "fit failed" in text and "effective sample size" in text
    assert "Mohn's rho" in text and "peels that end in 2021 did not converge" in text


@pytest.mark.slow
def test_chains_that_fail_with_the_default_sampler_get_a_second_attempt(monkeypatch):
    monkeypatch.setattr(life_cycle, "USUAL_DRAWS", 200)
    found = capjax.fit_life_cycle(posterior=200)
    assert found.diagnostics["transitions"] == 600 and "shorter steps" in str(found.notes)
    assert found.posterior.statistics["acceptance_rate"].mean() > 0.9


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prior": {"plateau": "lognormal:100:1"}}, "no parameter 'plateau'"),
        ({"prior": {"rho": "uniform:2:3"}}, "rho is from 0 to 1"),
        ({"years": "2018-2021"}, "at least 5 cohorts"),
        ({"retro": 30}, "at least 4 seasons"),
        ({"spawning_surveys": bundled("barents/spawning_survey.csv")}, "needs --include"),
        ({"cohorts": COHORTS.replace({39.75: 0.0})}, "0 in the survey of 1973"),
        ({"include": "cv"}, "recruitment"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_bad_input_is_refused_with_its_cause(options, words):
    with pytest.raises(capjax.InputError, match=words):
        capjax.fit_life_cycle(**options)


def test_the_optional_series_enter_as_worked_on_paper():
    tables = {
        "cv_table": pd.DataFrame({"basis": [2009, 2010], "age2": [0.2, 0.5], "age3": [0.2, 0.7]}),
        "swept_area": pd.DataFrame(
            [(2010, 2, 4.0, 60.0, 1.0), (2010, 3, 2.0, 50.0, 2.0)],
            columns=["year", "age", "number_billion", "biomass_kt", "maturing_billion"],
        ),
        "spawning_surveys": pd.DataFrame({"year": [2011], "biomass_kt": [500], "cv": [0.75]}),
    }
    included = "cvs", "swept-area", "spawning-surveys"
    plain = read_history(Reader(capjax.LifeCycleSettings()))
    found = read_history(Reader(capjax.LifeCycleSettings(include=included, **tables)), included)
    assert found.loc[2008:2010, "relative_error"].values == pytest.approx([1, 0.5, 1.5])
    added = (found - plain)[["immature_age2", "mature_age2", "age3", "maturing_biomass_mt"]]
    assert added.loc[2010].values == pytest.approx([3, 1, 2, 0.065])
    assert not added.drop(2010).any().any()
    march = found.loc[2010, ["spawners_kt", "spawners_sd"]].values
    assert march == pytest.approx([500, np.sqrt(2 * np.log(1.25))])
