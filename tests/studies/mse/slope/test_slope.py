"""``mse slope`` against the paper's equations, written out for one replicate."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

from capjax import InputError, SlopeSettings, mse_slope
from capjax.reading import Reader
from capjax.studies.mse.slope.models import read_models
from capjax.studies.mse.slope.rules import loop_of
from capjax_fitting.slope import survey_error
from capjax_kernels.closed_loop import simulate
from capjax_kernels.engine import Plan
from capjax_kernels.stream import Stream
from tests.studies.mse.slope import simulated_surveys
from tests.support import bundled

COD = bundled("barents/cod.csv")
SURVEYS = bundled("slope/surveys_simulated.csv")
BASE = bundled("slope/models_assumed.csv").head(1)
SMALL = {"operating_models": BASE, "lambdas": [0.5, 2], "years": 12, "replicates": 400}


def conditioned(**options):
    settings = SlopeSettings.checked({"operating_models": BASE, **options})
    with jax.enable_x64(True):
        return settings, read_models(Reader(settings), Plan(1))


@pytest.fixture(scope="module")
def tuned():
    return mse_slope(**SMALL, tune="risk", blim_kt=500)


def plain_path(model, gain, first_tac, years, stream):
    """Equations 1 to 11, with the loop's own random numbers."""
    schedule, surveys = model.schedule, model.surveys
    n, s, m, h, r0, ssb0 = (part[0] for part in model.parameters)
    n = n * np.exp(model.start_sigma * np.asarray(stream.at(0).normal("numbers", (len(n),))))
    indices, errors = [list(series) for series in surveys.history], list(surveys.last_error)
    parents, rows = list(model.past_ssb), []
    for year in range(years):
        draws = stream.at(2 * year + 2)
        if year < 2:
            tac = model.interim_catch[year]
        else:
            slope = np.mean([np.polyfit(range(5), np.log(i[-6:-1]), 1)[0] for i in indices])
            last = first_tac if year == 2 else tac
            tac = min(max(last * (1 + gain * slope), 0.8 * last), 1.2 * last)
        f = min(tac / np.sum(schedule.catch_weight * n * np.exp(-m / 2) * s), 0.9)
        catch = n * np.exp(-m / 2) * s * f
        before = np.exp(-schedule.m_before_spawning * m) * (1 - schedule.f_before_spawning * s * f)
        parents.append(np.sum(n * before * schedule.maturity * schedule.stock_weight))
        rows.append((tac, catch @ schedule.catch_weight, parents[-1]))
        for i, t in enumerate(surveys.timing):
            z = float(draws.normal(f"survey {i}"))
            errors[i] = surveys.rho[i] * errors[i] + surveys.sigma[i] * z
            seen = surveys.weight[i] @ (n * np.exp(-t * m) * (1 - t * s * f)) * np.exp(errors[i])
            missed = surveys.missed and draws.uniform(f"missed {i}") < surveys.missed
            indices[i].append(indices[i][-1] if missed else seen)
        left = (n * np.exp(-m / 2) - catch) * np.exp(-m / 2)
        b = parents[-model.recruit_age]
        recruits = 4 * h * r0 * b / (ssb0 * (1 - h) + b * (5 * h - 1))
        luck = np.exp(model.recruit_sigma * float(draws.normal("recruits")))
        n = np.array([recruits * luck, *left[:-2], left[-2] + left[-1]])
    return np.array(rows).T


@pytest.mark.parametrize(
    "options",
    [{}, {"missed": 0.3, "stock": COD.query("age >= 3").assign(harvest_spwn=0.2, m_spwn=0.3)}],
    ids=["pooled surveys", "missed surveys, recruits of age 3, spring spawning"],
)
def test_the_loop_follows_the_equations(options):
    settings, (model,) = conditioned(**options, surveys=SURVEYS, years=10)
    rules = pd.DataFrame({"lambda": [0.7, 3.0], "first_tac_kt": [300.0, 2500.0]})
    with jax.enable_x64(True):
        scores, paths = simulate(loop_of(model, settings, rules), Plan(3, seed=4), kept=3)
        for at, (gain, first_tac) in enumerate(rules.to_numpy()):
            expected = plain_path(model.operating, gain, first_tac, 12, Stream.of(4, 2))
            np.testing.assert_allclose([series[2, at] for series in paths[:3]], expected, 1e-7)
    assert scores.capped[2, 1] == np.sum(expected[1] < 0.999 * expected[0]) > 0


def test_survey_errors_are_recovered():
    random, errors = np.random.default_rng(1), [0.0]
    for z in random.standard_normal(20_000):
        errors.append(0.6 * errors[-1] + 0.2 * z)
    ratios = np.where(random.random(len(errors)) < 0.2, np.nan, np.log(3) + np.array(errors))
    assert survey_error(ratios) == pytest.approx((3, 0.2, 0.6), rel=0.03)


def test_the_bundled_surveys_are_what_their_recipe_gives(tuned):
    pd.testing.assert_frame_equal(SURVEYS, simulated_surveys.simulated_surveys())
    timing, first_age, last_age, *_ = simulated_surveys.DESIGN["simulated autumn"]
    index = SURVEYS.query("survey == 'simulated autumn'")["index"].to_numpy()
    logs = np.log(index / simulated_surveys.biomass(timing, first_age, last_age).to_numpy())
    found = tuned.surveys.iloc[2]
    assert (found["q"], found["last_error"]) == pytest.approx(
        (np.exp(logs.mean()), logs[-1] - logs.mean())
    )
    assert any("simulated" in warning for warning in tuned.warnings)


def test_indices_at_age_give_back_their_selectivity():
    rows = COD.query("2 <= age <= 5")
    indices = rows[["year", "age"]].assign(index=rows["number_billion"] * rows["age"], timing=0)
    _, (model,) = conditioned(surveys=indices)
    surveys, weights = model.operating.surveys, model.operating.schedule.stock_weight
    np.testing.assert_allclose(1000 * surveys.weight[0] / weights, [0, 2, 3, 4, 5, 0, 0, 0, 0, 0])
    assert surveys.sigma[0] < 1e-12


def test_a_missing_index_is_replaced_by_the_last():
    _, (model,) = conditioned(surveys=SURVEYS.query("year != 2020"))
    history = model.operating.surveys.history
    np.testing.assert_array_equal(history[:, -2], SURVEYS.query("year == 2019")["index"])


def test_the_recruit_curve_agrees_with_least_squares(tuned):
    model, pairs = tuned.models.iloc[0], tuned.recruits
    ssb = COD.eval("1000 * number_billion * weight_kg * mature").groupby(COD["year"]).sum()
    np.testing.assert_allclose(pairs["ssb_kt"], ssb.loc[:2020])

    def residuals(log_r0):
        r0, ssb0 = np.exp(log_r0), np.exp(log_r0) * model["ssb0_kt"] / model["r0_millions"]
        curve = 3.6 * r0 * pairs["ssb_kt"] / (0.1 * ssb0 + 3.5 * pairs["ssb_kt"])
        return np.log(pairs["recruits_millions"] / curve)

    best = least_squares(lambda x: residuals(x[0]), [9.0], xtol=1e-12, ftol=1e-14)
    assert model["r0_millions"] == pytest.approx(np.exp(best.x[0]), rel=1e-4)
    assert model["recruit_sigma"] == pytest.approx(np.sqrt(np.mean(best.fun**2)), rel=1e-4)


def test_tuning_meets_a_risk_and_is_judged_on_other_futures(tuned):
    assert tuned.tuning["risk_3"].between(0.045, 0.05).all()
    assert tuned.chosen == tuned.tuning.loc[tuned.tuning["mean_catch_kt"].idxmax(), "rule"]
    np.testing.assert_allclose(tuned.summary["risk_3"], 0.05, atol=0.04)
    assert (tuned.summary["mean_catch_kt"] != tuned.tuning["mean_catch_kt"]).all()


def test_tuning_meets_a_biomass_or_says_that_it_cannot():
    result = mse_slope(**SMALL, tune="biomass", target_biomass_kt=2500)
    assert result.tuning["final_biomass_median_kt"].between(2500, 2520).all()
    with pytest.raises(InputError, match="no first TAC meets the target"):
        mse_slope(**SMALL, tune="biomass", target_biomass_kt=90_000)


def test_each_assessment_is_run_under_each_model():
    doubled = COD.assign(assessment="high", number_billion=2 * COD["number_billion"])
    stock = pd.concat([COD.assign(assessment="low"), doubled])
    models = bundled("slope/models_assumed.csv").head(2)
    options = SMALL | {"operating_models": models, "interim_catch_kt": 0, "first_tac_kt": 0}
    result = mse_slope(**options, stock=stock, surveys=SURVEYS)
    final = result.statistics.groupby("model")["final_biomass_kt"].first()
    assert final["high, base"] == pytest.approx(2 * final["low, base"], rel=1e-4)
    assert final["low, poor recruitment"] < 0.9 * final["low, base"]
    assert result.limit_kt["high, base"] == pytest.approx(2 * result.limit_kt["low, base"])


def test_futures_start_from_the_parameter_replicates_in_float32():
    ages = COD.query("year == 2021")[["age", "number_billion", "f", "m"]]
    starts = pd.concat(
        ages.assign(replicate=k, number_billion=k * ages["number_billion"]) for k in (1, 3)
    )
    settings, (model,) = conditioned(starts=starts, years=2, interim_years=0, surveys=SURVEYS)
    schedule = model.operating.schedule
    one = 1000 * ages["number_billion"] @ (schedule.maturity * schedule.stock_weight)
    loop = loop_of(model, settings, pd.DataFrame({"lambda": [1.0], "first_tac_kt": [100.0]}))
    _, paths = simulate(replace(loop, limit=1.0), Plan(400, dtype=np.float32), kept=400)
    times = paths.biomass[:, 0, 0] / one
    assert paths.biomass.dtype == np.float32 and set(times.round(4)) == {1, 3}
    assert times.mean() == pytest.approx(2, abs=0.2)


def growing(setting, log_indices, last_tac, year):
    tac = last_tac + setting.gain + log_indices.shape[0]
    return jnp.where((year == 4) & (setting.first_tac > 150), jnp.nan, tac)


def test_a_rule_of_ones_own():
    result = mse_slope(**SMALL, first_tac_kt=100, rule=growing)
    tacs = result.worms.query("rule == 'lambda 2, 100 kt' and replicate == 0 and year >= 2024")
    np.testing.assert_allclose(tacs["tac_kt"], 105 + 5 * np.arange(12))
    with pytest.raises(InputError, match="rule gave NaN or infinity in year 2028 of replicate 0"):
        mse_slope(**SMALL, first_tac_kt=200, rule=growing)


def test_north_sea_cod_with_its_own_surveys(public):
    folder = public / "north-sea-cod"
    _, (model,) = conditioned(stock=folder, surveys=folder / "survey.dat", year=2014)
    table = model.assessment.observation.estimates
    assert table["survey"].tolist() == ["IBTS_Q1_gam", "IBTS_Q3_gam"]
    assert table["timing"].tolist() == [0.125, 0.625]
    assert table["sigma"].between(0.05, 0.4).all()


STARTS = COD.query("year == 2021")[["age", "number_billion"]].assign(replicate=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"surveys": SURVEYS.assign(year=SURVEYS["year"] - 100)}, "has no index for"),
        ({"surveys": SURVEYS.query("year > 2018")}, "2 pairs of consecutive years"),
        ({"surveys": SURVEYS.assign(first_age=SURVEYS.index % 2)}, "row 3, column 'first_age'"),
        ({"survey_sigma": [0.1, 0.2]}, "2 values for 3 surveys"),
        ({"operating_models": BASE.assign(assessment="XSA")}, "row 2, column 'assessment'"),
        ({"operating_models": BASE.assign(reference=0)}, "at least one model"),
        ({"starts": STARTS.query("age < 10")}, "replicate 1 has no age 10"),
        ({"starts": STARTS.assign(steepness=0.8)}, "both steepness and r0"),
        (
            {
                "starts": STARTS.assign(number_billion=STARTS["number_billion"] / 1e3),
                "strict": True,
            },
            "the median replicate has 0.001.* times the biomass",
        ),
        ({"tune": "risk", "first_tac_kt": 100}, "cannot be combined"),
        ({"tune": "biomass"}, "together"),
        ({"interim_catch_kt": [1, 2, 3]}, "3 values for 2"),
        ({"rule": lambda setting, indices, tac, year: indices}, "must return one number"),
        ({"rule": lambda setting, indices, tac, year: tac if tac > 1 else 0}, "jnp.where"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        mse_slope(**SMALL | options)
