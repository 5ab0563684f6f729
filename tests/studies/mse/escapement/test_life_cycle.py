"""``mse escapement --operating-model life-cycle``, on draws that stand in for the sampler's."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import capjax
from bench.baselines.blocks import Blocks
from bench.baselines.capelin_numpy import Fitted
from bench.baselines.escapement_numpy import tabulated_loop
from capjax import EscapementSettings, FitError, InputError, mse_escapement
from capjax.core import result_cache
from capjax.reading import Reader
from capjax.studies.common.barents import life_cycle as fitting
from capjax.studies.mse.escapement import fitted
from capjax.studies.mse.escapement.comparison import compare
from capjax.studies.mse.escapement.experiment import Trial, prepare
from capjax.studies.mse.escapement.likeness import past_fishing
from capjax.studies.mse.escapement.models import read_inputs
from capjax.studies.mse.escapement.operating import Change
from capjax_fitting.life_cycle import starts
from capjax_fitting.sampling import Samples
from capjax_kernels import escapement, fitted_cycle
from capjax_kernels.engine import Plan
from capjax_kernels.life_cycle import History
from capjax_kernels.stream import Stream
from tests.plain import barents as plain_barents
from tests.studies.mse.escapement.support import OPTIONS
from tests.support import bundled

LIFE_CYCLE = OPTIONS | {"operating_model": "life-cycle", "posterior": 2000}
SHARES = Trial(escapement.fraction_rule, np.array([0, 0.2]), pd.DataFrame({"rule": ["a", "b"]}))


@pytest.fixture(autouse=True, scope="module")
def sampled():
    """The models that were sampled. Independent draws near the priors converge at once."""
    models = []

    def scatter(log_density, model, first, sampler, plan):
        models.append(model)
        shape = len(first), sampler.draws
        positions = starts(model, np.prod(shape), plan.seed).reshape(*shape, -1)
        return Samples(positions, *np.zeros((6, *shape), int))

    with pytest.MonkeyPatch.context() as patch, jax.enable_x64(True):
        patch.setattr(fitting, "sample", scatter)
        patch.setattr(result_cache, "_folder", lambda: None)
        patch.setattr(result_cache, "_recent", {})
        yield models


@pytest.fixture(scope="module")
def result():
    return mse_escapement(**LIFE_CYCLE, compare_models=True)


@pytest.fixture(scope="module")
def past(result):
    reader = Reader(result.experiment.settings)
    return prepare(reader, read_inputs(reader), result.experiment.plan)[1]


def in_model(result, past, **columns):
    """The experiment with some columns of the draws replaced."""
    fit, experiment = past.fit._replace(draws=past.fit.draws | columns), result.experiment
    adviser, life = experiment.model.adviser, past.conditioned.life
    return replace(experiment, model=fitted.model_of(fit, life, adviser, experiment.settings))


@pytest.mark.parametrize("change", [Change(), Change(1.5, 1.1, 0.5, 2.0, 0.0)])
def test_without_chance_a_trajectory_is_one_draw_in_plain_python(result, past, change):
    experiment = in_model(
        result, past, **dict.fromkeys(("survey_sd", "m_sd", "recruit_sd"), np.zeros(2000))
    )
    model = replace(experiment.model, life=experiment.model.life._replace(jump=0.0))
    worms = replace(experiment, model=model).under(change).trial(SHARES)[0].worms
    life, crowding, rows = model.life, model.crowding, set()
    for replicate, found in worms.query("rule == 'b'").groupby("replicate"):
        first = fitted_cycle.start(model, Stream.of(0, replicate).at(0))
        rows.add(row := past.fit.draws["cmax"].tolist().index(first.draw.feeding.cmax))
        draw = pd.Series({name: values[row] for name, values in past.fit.draws.items()})
        true = life.stocks.numbers / np.exp(draw.survey_error)[:, None]
        numbers, before, springs = true[-1], true[-2].sum(), list(draw.ssb[:-1])
        for year, path in enumerate(found.itertuples()):
            lent = life.pool[(int(first.place) + year) % 28]
            _, maturing, weight, _, _, cod = (np.array(x[lent]) for x in life.conditions)
            density = np.clip((before + numbers.sum()) / 2, *np.sort(crowding.density)[[0, -1]])
            crowded = density / crowding.density[lent]
            maturing[0] = 1 / (1 + (1 / maturing[0] - 1) * crowded**-crowding.maturing)
            biomass = np.sum(numbers * maturing * weight * crowded**crowding.weight)
            m = draw.median_m * (draw.m[-1] / draw.median_m) ** draw.rho**year
            tac = 0.2 * change.survey * biomass
            catches, cod = np.array([0, 0, 0, 0, 0.3, 0.7]) * tac / 1000, [change.cod * cod] * 3
            season = plain_barents.season(
                biomass / 1000, m / 12, catches, cod, draw.cmax, draw.chalf
            )
            expected = [tac, 1000 * season.caught, 1000 * season.ssb]
            assert_allclose([path.tac_kt, path.catch_kt, path.biomass_kt], expected, atol=1e-6)

            deviation = draw.recruit_deviation[-4] * draw.recruit_rho ** (year + 1)
            plateau = change.recruitment * min(draw.plateau * np.exp(deviation), true[:, 0].max())
            share = np.hypot(springs[-2], 5 * change.least) / (draw.breakpoint * change.breakpoint)
            left, before = numbers * (1 - maturing) * np.exp(-m), numbers.sum()
            numbers = np.array([plateau * min(share, 1), left[0], left[1] + left[2]])
            springs.append(1000 * season.ssb)
    assert len(rows) == 3


def test_with_chance_the_loop_agrees_with_numpy(result):
    experiment = replace(result.experiment, plan=Plan(1000))
    table = experiment.tables([68, 200], Plan(1))
    trial = Trial(escapement.tabulated_rule, table, SHARES.rules)
    found = experiment.trial(trial, np.zeros(1000))[0].statistics
    whole, burn_in = (
        years * tabulated_loop(Fitted, experiment.model, table, years, 68, Blocks(10_000))
        for years in (16, 2)
    )
    catch, closed, risk = (whole - burn_in).mean(axis=-1) / 14
    assert (abs(found["mean_catch_kt"] - catch) < 4 * found["mean_catch_se_kt"]).all()
    assert (abs(found["closure_percent"] - 100 * closed) < 4 * found["closure_se_percent"]).all()
    assert (abs(found["risk_1"] - risk) < 4 * found["risk_1_se"]).all()


@pytest.mark.parametrize(("student", "law"), [(True, ("t", (4,))), (False, ("norm", ()))])
def test_the_survey_errs_as_the_fit_has_it(student, law):
    from scipy.stats import kstest

    draw = jax.jit(jax.vmap(lambda number: fitted_cycle._deviate(Stream.of(1, number), student)))
    assert kstest(draw(np.arange(50_000)), *law).pvalue > 0.01


def test_crowding_is_recovered_from_years_that_follow_it_exactly(past):
    life, numbers = past.conditioned.life, np.random.default_rng(0).uniform(20, 400, 30)
    density = pd.Series(numbers).rolling(2, min_periods=1).mean().to_numpy()[:, None]
    conditions = life.conditions._replace(
        maturing=1 / (1 + (density / 80) ** 0.7), weight=20 * density ** np.array([-0.1, -0.2, 0])
    )
    found = fitted.crowding(life._replace(conditions=conditions), numbers)
    assert_allclose([found.maturing, *found.weight], [-0.7, -0.1, -0.2, 0], atol=1e-12)


def test_a_draw_that_fails_is_counted_as_a_collapse(result, past):
    broken = np.where(np.arange(2000) < 500, np.nan, past.fit.draws["cmax"])
    found = in_model(result, past, cmax=broken).trial(SHARES)[0].statistics
    assert found["failed_trajectories"].between(30, 70).all()
    assert (found["risk_1"] >= found["failed_trajectories"] / 200).all()


def test_a_feature_that_fails_is_shown_and_warned_of(result):
    table = result.check.features
    inside = (table["q05"] <= table["history"]) & (table["history"] <= table["q95"])
    assert table["resembles"].equals(inside) and not inside.all()
    assert all(name in str(result.warnings) for name in table["feature"][~inside])
    assert result.comparison.summary()["features_failed"][1] == (~inside).sum()


def test_the_forecast_knows_nothing_of_the_years_that_it_is_scored_on(result):
    cohorts, seasons = bundled("barents/cohorts.csv"), bundled("barents/consumption.csv")
    cohorts.loc[cohorts["cohort"] > 2008, ["immature_age2", "mature_age2"]] *= 1.2
    cohorts.loc[cohorts["cohort"] > 2007, "age3_next_year"] *= 1.2
    seasons.loc[seasons["survey_year"] > 2010, "maturing_biomass_mt"] *= 1.2
    reader = Reader(EscapementSettings(**LIFE_CYCLE, cohorts=cohorts, consumption=seasons))
    inputs, plan = read_inputs(reader), Plan(1000)
    after = compare(reader, inputs, prepare(reader, inputs, plan)[1], plan, Plan(2000)).forecast
    before = result.comparison.forecast
    assert before["survey_year"].tolist() == 2 * list(range(2011, 2021))
    assert_allclose(after["maturing_kt"], 1.2 * before["maturing_kt"])
    assert_allclose(after.filter(regex="q|median"), before.filter(regex="q|median"))


def test_a_run_repeats_from_its_kept_fits_which_saw_the_right_years(
    result, sampled, tmp_path, monkeypatch
):
    assert len(result.figures()["forecast"].axes) == 2
    monkeypatch.setattr(type(result), "figures", lambda _: {})
    whole, peeled = (model.log_survival.seen for model in sampled[:2])
    assert [1972 + np.flatnonzero(seen)[-1] + 1 for seen in (whole, peeled)] == [2022, 2010]
    result.save(tmp_path)
    count = len(sampled)
    assert capjax.rerun(tmp_path).differences == ()
    assert len(sampled) == count


@pytest.mark.slow
def test_a_tuned_escapement_lies_between_the_two_that_straddle_the_limit(result):
    risks = result.statistics.set_index("rule")["added_risk_percent"][["68 kt", "200 kt"]] / 100
    search = {"tune_parameters": "escapement", "tune_replicates": 1000, "tune_steps": 20}
    options = LIFE_CYCLE | search | {"replicates": 1000, "risk_limit": risks.mean()}
    found = mse_escapement(**options, tune=True)
    grid, (rule,) = found.statistics.set_index("rule"), found.tuned.rules.to_dict("records")
    assert 68 < rule["escapement_kt"] < 200
    assert grid["added_risk_percent"]["200 kt"] / 100 < rule["risk"] <= risks.mean()
    assert grid["mean_catch_kt"]["200 kt"] < rule["mean_catch_kt"]


def test_past_fishing_recovers_a_rule_that_was_followed():
    biomass = np.linspace(0, 2000, 30)
    history = History(biomass, biomass, 0.3 * np.maximum(biomass - 700, 0), biomass)
    assert_allclose(past_fishing(history), [0.3, 700])


def test_a_fit_that_has_not_converged_gives_no_answer():
    with pytest.raises(FitError, match=r"life-cycle fit failed.*Raise --posterior"):
        mse_escapement(**LIFE_CYCLE | {"posterior": 80})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"posterior": 4000}, "--posterior needs --operating-model life-cycle"),
        (
            {"operating_model": "life-cycle", "prior": {"bend": "uniform:0:1"}},
            "no parameter 'bend'",
        ),
        (
            {"compare_models": True, "consumption": bundled("barents/consumption.csv").head(18)},
            "forecasts the last 10 years from at least 10",
        ),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        mse_escapement(**options)
