"""``advise barents --assessment life-cycle``."""

import numpy as np
import pytest

import capjax
from capjax.reading import Reader
from capjax.studies.advise.barents import life_cycle
from tests.plain.barents import season
from tests.support import bundled

pytestmark = pytest.mark.tuned

OWN = {"assessment": "life-cycle", "posterior": 8000}


@pytest.fixture(scope="module")
def advice():
    return capjax.advise_barents(**OWN, cod_cv=0.0, svalbard_years="2021", catch_kt=[100])


@pytest.mark.filterwarnings("ignore:.*cod")
@pytest.mark.slow
def test_the_risk_is_that_of_the_joint_draws_in_a_plain_season(advice):
    forecast = capjax.barents_forecast(**OWN, cod_cv=0.0, svalbard_years="2021")
    biomass = advice.maturing_biomass_kt / 1000 * forecast.survey.scale
    cmax, chalf = forecast.feeding.cmax, forecast.feeding.chalf
    cod = bundled("barents/cod.csv").query("year == 2021 and age >= 2")
    near = cod.eval("number_billion * (1 - mature) * (1 - svalbard) * weight_kg**0.801")
    ability = near @ np.where(cod["age"] == 2, 0.1, 1)

    def risk(catch):
        catches = np.array([0, 0, 0, 0, 0.3, 0.7]) * catch / 1000
        own = season(biomass, forecast.annual_z / 12, catches, [ability] * 3, cmax, chalf)
        return np.mean(own.ssb < 0.2)

    expected = [risk(catch) for catch in (0, advice.tac_kt, 100)]
    assert advice.scenarios["risk"].values == pytest.approx(expected, abs=0.004)
    assert (forecast.annual_z > 0).all()


@pytest.mark.slow
def test_it_is_marked_as_our_own_and_shows_what_the_surveys_error_does(advice, tmp_path):
    assert "capjax's own" in advice.headline()
    own, any_year, benchmark = advice.advice_by_error["tac_kt"]
    assert own == advice.tac_kt and any_year < benchmark
    advice.save(tmp_path)
    assert "capjax&#39;s own" in (tmp_path / "report.html").read_text("utf-8")
    assert capjax.rerun(tmp_path).matches


def test_it_warns_of_a_survey_that_the_cohorts_may_not_describe():
    def warnings(**options):
        reader = Reader(capjax.BarentsSettings(assessment="life-cycle", **options))
        life_cycle.read(reader)
        return str(reader.remarks.warnings)

    assert "inferred from the bundled" in warnings(year=2016, maturing_biomass_kt=560)
    assert "inferred from the bundled" not in warnings(year=2016)
    later = warnings(year=2023, maturing_biomass_kt=1200, cod_year=2021)
    assert "No cohort links" in later and "that of 2020, not 2022" in later


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"assessment": "life-cycle", "cv": 0.3}, "--cv"),
        ({"assessment": "life-cycle", "cmax": 0.15, "chalf": 0.01}, "--cmax"),
        ({"survey_errors": "student"}, "needs --assessment life-cycle"),
    ],
)
def test_a_setting_of_the_other_method_is_refused(options, words):
    with pytest.raises(capjax.InputError, match=words):
        capjax.advise_barents(**options)


@pytest.mark.slow
def test_a_posterior_that_has_not_converged_gives_no_quota(command):
    code, out, err = command("advise", "barents", "--assessment", "life-cycle", "--posterior", 200)
    assert (code, out) == (3, "") and "Raise --posterior" in " ".join(err.split())
