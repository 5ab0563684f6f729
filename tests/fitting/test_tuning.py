"""Tuning a rule, in loops whose best rule can be worked out."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.stats import norm

from capjax_fitting.tuning import Search, tune
from capjax_fitting.tuning_box import Box
from capjax_fitting.tuning_risks import count
from capjax_fitting.tuning_slopes import Batch, slopes, smooth_performance
from capjax_kernels.closed_loop import Loop, LoopError, Outcome, Stages, simulate
from capjax_kernels.engine import Plan
from capjax_kernels.stream import Stream
from tests.studies.mse import test_closed_loop as dynamic

MEANS, SPREADS = np.array([500.0, 600, 700, 900]), np.array([40.0, 80, 120, 200])
LIMIT, LIMITS, PLAN = 100.0, np.array([0.02, 0.1]), Plan(20_000, seed=3)


def start(model, stream):
    return 0.0


def observe(model, state, year, stream):
    return state, 0.0


def by_year(tacs, seen, last_tac, year):
    return tacs[year]


def advance(model, state, tac, year, stream):
    """Each of four years has a normal stock of its own. A share of the years fails."""
    means, spreads, failing = model
    z = stream.normal("stock")
    left = means[year] + spreads[year] * z - tac
    return state, Outcome(jnp.where(z > failing, jnp.nan, left), tac)


STAGES = Stages(start, observe, by_year, advance)
LOOP = Loop(STAGES, (MEANS, SPREADS, np.inf), np.full((1, 4), 200.0), years=4, limit=LIMIT)


def true_risks(tacs, means=MEANS):
    return norm.cdf(LIMIT, means - tacs, SPREADS)


def most_catch(risk_1):
    within = {"type": "ineq", "fun": lambda tacs: 1000 * (risk_1 - true_risks(tacs).mean())}
    return -minimize(lambda tacs: -tacs.mean(), MEANS - LIMIT - 2 * SPREADS, constraints=within).fun


@pytest.fixture(autouse=True, scope="module")
def float64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="module")
def tuned():
    return tune(LOOP, 50, 900, LIMITS, PLAN, risk="risk_1")


def assert_optimal(found, loss):
    risks = true_risks(found.settings).mean(axis=1)
    assert ((risks > 0.85 * LIMITS) & (risks < LIMITS)).all() and found.met.all()
    # Equal yearly risks would lose 2.1% and 2.7%. The smoothing alone loses 0.5% and 0.1%.
    assert_allclose(found.settings.mean(axis=1), [most_catch(risk) for risk in risks], loss)


def test_four_parameters_reach_the_known_optimum(tuned):
    assert_optimal(tuned, 0.01)


@pytest.mark.slow
def test_so_do_differences_with_an_optimiser_of_ones_own():
    optimiser = optax.chain(optax.clip(1.0), optax.adam(optax.linear_schedule(0.08, 0.005, 80)))
    search = Search(gradient="differences", optimiser=optimiser)
    assert_optimal(tune(LOOP, 50, 900, LIMITS, PLAN, risk="risk_1", search=search), 0.015)


def test_the_answer_is_counted_in_replicates_that_it_was_not_tuned_on(tuned):
    loop = replace(LOOP, settings=tuned.settings)
    _, paths = simulate(loop, PLAN, kept=PLAN.replicates)
    assert_allclose(tuned.fresh.risk, (paths.biomass < LIMIT).mean(axis=(0, 2)))
    assert (tuned.fresh.risk != tuned.tuned_on.risk).all()


@pytest.mark.slow
def test_risk_3_holds_in_every_year_of_every_loop():
    other = MEANS + np.array([-100, 100, -100, 100])
    loops = [LOOP, replace(LOOP, model=(other, SPREADS, np.inf))]
    found = tune(loops, 50, 900, LIMITS, PLAN, risk="risk_3")
    poorer = np.minimum(MEANS, other)
    assert (true_risks(found.settings, poorer).max(axis=1) < LIMITS).all()
    most = (poorer - LIMIT + SPREADS * norm.ppf(LIMITS)[:, None]).mean(axis=1)
    assert_allclose(found.fresh.catch, most, 0.08)


def test_failures_count_and_a_limit_that_they_exceed_is_not_met(tuned):
    failing = replace(LOOP, model=(MEANS, SPREADS, norm.isf(0.01)))
    found = tune(failing, 50, 900, LIMITS, PLAN, risk="risk_1")
    share = 1 - 0.99**4
    assert_allclose(found.scores[0].failures().mean(axis=0), share, 0.1)
    assert found.met.tolist() == [False, True] and found.fresh.risk[0] == pytest.approx(share, 0.15)

    for better in (found.or_better(tuned), tuned.or_better(found)):
        assert_array_equal(better.settings, tuned.settings)
        assert better.met.all() and not better.scores[0].failures().any()


def test_a_rule_that_gives_nan_stops_the_tuning():
    with pytest.raises(LoopError, match="the rule gave NaN"):
        tune(LOOP, np.inf, np.inf, LIMITS, PLAN, risk="risk_1")


def test_the_gradient_through_the_years_agrees_with_finite_differences():
    box = Box.of((0.3, 30.0, np.inf), (0.05, 0.0, None), (0.9, 80.0, None))
    stacked = jax.tree.map(lambda x: np.array([x]), replace(dynamic.LOOP, settings=None))
    streams = replace(Stream.of(1, 0), replicate=jnp.arange(64, dtype=jnp.uint32))
    batch, point = Batch((stacked,), (np.zeros((1, 64)),), streams), box.start()
    found = jax.jit(lambda x: slopes(box, x, batch, "risk_when_open", "automatic"))(point).gradient
    at = jax.jit(lambda x: smooth_performance(box, x, batch, "risk_when_open"))
    for axis, step in enumerate(1e-7 * np.eye(2)):
        for slope, up, down in zip(found, at(point + step), at(point - step), strict=True):
            assert_allclose(slope[..., axis], (up - down) / 2e-7, 1e-5)
            assert abs(slope[..., axis]) > 0.01


def test_each_risk_is_what_the_paths_show():
    scores, paths = simulate(dynamic.LOOP, dynamic.PLAN, kept=300)
    below, opened = paths.biomass[..., 2:] < 40, paths.tac[..., 2:] > 0
    unfished = below[:, 0].mean(axis=1)
    for risk, expected in {
        "risk_1": below.mean(axis=(0, 2)),
        "risk_3": below.mean(axis=0).max(axis=1),
        "added_risk": below.mean(axis=(0, 2)) - unfished.mean(),
        "risk_when_open": (below & opened).sum(axis=(0, 2)) / opened.sum(axis=(0, 2)).clip(1),
        "final_risk": below[..., -1].mean(axis=0),
    }.items():
        assert_allclose(count([scores], risk, unfished[None]).risk, expected, atol=1e-12)
        assert expected[-1] > 0.01


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((50, 900, 5), "between 0 and 1"),
        ((900, 50, 0.05), "in order"),
        ((50, None, 0.05), "both bounds"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        tune(LOOP, *arguments, PLAN)
