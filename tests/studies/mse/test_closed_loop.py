"""The closed loop and its statistics, on a stock simple enough to follow in plain Python."""

from dataclasses import replace
from operator import itemgetter

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from capjax.core.errors import InputError
from capjax.studies.mse.evaluation import combine, evaluate
from capjax.studies.mse.settings import LoopSettings
from capjax.studies.mse.statistics import estimates, statistics
from capjax_kernels.closed_loop import Loop, LoopError, Outcome, Stages, simulate
from capjax_kernels.engine import Plan


def start(model, stream):
    return model * stream.lognormal("start", 0.1)


def observe(model, biomass, year, stream):
    return biomass, biomass * stream.lognormal("noise", 0.3)


def rule(setting, index, last_tac, year):
    rate, floor, breaks_over = setting
    return jnp.where(index > breaks_over, jnp.nan, rate * (index - floor) + 0.1 * last_tac)


def advance(model, biomass, tac, year, stream):
    catch = jnp.minimum(tac, 0.5 * biomass)
    recruits = 0.3 * model * stream.lognormal("noise", 0.5)
    return 0.7 * (biomass - catch) + recruits, Outcome(biomass - catch, catch, recruits)


RATES, FLOORS = np.array([0.0, 0.3, 0.9]), np.array([0.0, 70.0, 20.0])
LOOP = Loop(
    Stages(start, observe, rule, advance),
    model=100.0,
    settings=(RATES, FLOORS, np.full(3, np.inf)),
    years=8,
    limit=40.0,
    burn_in=2,
)
RULES = pd.DataFrame({"rule": ["none", "mild", "greedy"]})
PLAN = Plan(300, seed=4)


@pytest.fixture(autouse=True, scope="module")
def float64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="module")
def run():
    return simulate(LOOP, PLAN, kept=300)


def test_every_setting_meets_the_same_numbers_and_every_year_new_ones(run):
    recruits = run[1].extra
    assert_array_equal(recruits[:, 0], recruits[:, 2])
    assert len(np.unique(recruits[:, 0])) == 300 * 8


def test_observation_and_process_differ_under_the_same_name(run):
    paths = run[1]
    before = (paths.biomass + paths.catch)[:, 2, 0]
    error = (paths.tac[:, 2, 0] / 0.9 + 20) / before
    assert np.std(error) == pytest.approx(0.3, abs=0.04)
    assert abs(np.corrcoef(error, paths.extra[:, 2, 0])[0, 1]) < 0.15


def test_the_state_is_carried_from_year_to_year(run):
    paths = run[1]
    expected = 0.7 * paths.biomass[..., :-1] + paths.extra[..., :-1]
    assert_allclose((paths.biomass + paths.catch)[..., 1:], expected)


def test_statistics_are_those_of_the_paths_after_the_burn_in(run):
    scores, paths = run
    table = statistics(scores)
    for setting, row in table.iterrows():
        tac, catch, biomass = (series[:, setting, 2:] for series in paths[:3])
        assert row["risk_1"] == pytest.approx((biomass < 40).mean())
        assert row["risk_2"] == pytest.approx((biomass.min(axis=1) < 40).mean())
        assert row["risk_3"] == pytest.approx((biomass < 40).mean(axis=0).max())
        assert row["mean_catch_kt"] == pytest.approx(catch.mean())
        assert row["closure_percent"] == pytest.approx(100 * (tac == 0).mean())
        assert row["capped_percent"] == pytest.approx(100 * (catch < tac).mean())
        assert row["final_biomass_kt"] == pytest.approx(biomass[:, -1].mean())
        assert row["final_biomass_median_kt"] == pytest.approx(np.median(biomass[:, -1]))
    catch = paths.catch[:, 1, 2:]
    variability = 200 * np.abs(np.diff(catch)).sum() / (catch[:, 1:] + catch[:, :-1]).sum()
    assert table["catch_variability_percent"][:2].tolist() == pytest.approx([0, variability])
    assert 0 < table["closure_percent"][1] < table["closure_percent"][0] == 100
    assert table["capped_percent"][2] > 10
    assert paths.tac.min() == 0


def test_risks_and_counts_hold_over_hundreds_of_years():
    scores, paths = simulate(replace(LOOP, years=302), Plan(50), kept=50)
    below = paths.biomass[..., 2:] < 40
    assert_array_equal(scores.years_below(), below.sum(axis=2))
    assert_array_equal(scores.yearly_risk(), below.mean(axis=0))
    assert_array_equal(scores.closed[:, 0], 300)


def test_errors_are_the_spread_between_independent_runs():
    scores, _ = simulate(LOOP, Plan(40_000, seed=5))
    runs = [estimates(jax.tree.map(itemgetter(np.s_[i::200]), scores)) for i in range(200)]
    for name in runs[0]:
        values, errors = np.array([run[name] for run in runs])[:, :, 2].T
        # The largest of several years' risks varies less than any one of them.
        low = 0.5 if name == "risk_3" else 0.8
        claimed = np.sqrt(np.mean(errors**2))
        assert low * claimed <= values.std() <= 1.25 * claimed, name


def test_scores_do_not_depend_on_how_many_paths_are_kept(run):
    progress = []
    plan = PLAN._replace(progress=lambda *seen: progress.append(seen))
    scores, paths = simulate(LOOP, plan, kept=7)
    for some, every in zip(jax.tree.leaves(scores), jax.tree.leaves(run[0]), strict=True):
        assert_allclose(some, every, rtol=1e-12)
    assert_array_equal(paths.catch, run[1].catch[:7])
    assert progress == [(7, 300), (300, 300)]


def test_a_rule_that_gives_nan_is_named_with_its_year_and_replicate(run):
    tac = run[1].tac[:, 2]
    index = (tac - 0.1 * np.pad(tac[:, :-1], ((0, 0), (1, 0)))) / 0.9 + 20
    replicate, year = np.argwhere(index > 190)[0]
    broken = replace(LOOP, settings=(RATES, FLOORS, np.array([np.inf, np.inf, 190])))
    message = f"the rule gave NaN .* year {2030 + year} of replicate {replicate}, under 'greedy'"
    with pytest.raises(InputError, match=message):
        evaluate(broken, PLAN, RULES, 2030)


def test_an_operating_model_that_gives_nan_is_told_from_the_rule():
    def unfished(setting, index, last_tac, year):
        return 0.0

    loop = replace(LOOP, stages=LOOP.stages._replace(rule=unfished), model=np.nan)
    with pytest.raises(LoopError, match="operating model gave NaN or infinity in year 0 of repl"):
        simulate(loop, PLAN)


@pytest.mark.tuned
@pytest.mark.parametrize(("year", "value"), [(1, np.nan), (7, np.inf)], ids=["burn-in", "last"])
def test_a_biomass_that_is_not_finite_for_one_year_alone_is_found(year, value):
    def misreported(model, biomass, tac, now, stream):
        biomass, outcome = advance(model, biomass, tac, now, stream)
        wrong = (now == year) & (stream.replicate == 211)
        return biomass, outcome._replace(biomass=jnp.where(wrong, value, outcome.biomass))

    with pytest.raises(LoopError, match=f"operating model .* year {year} of replicate 211,"):
        simulate(replace(LOOP, stages=LOOP.stages._replace(advance=misreported)), PLAN)


def fails_unseen(model, biomass, tac, year, stream):
    """The year's outcome is finite, so the rule is the first to give NaN."""
    biomass, outcome = advance(model, biomass, tac, year, stream)
    return jnp.where((year == 5) & (stream.replicate % 100 == 1), jnp.nan, biomass), outcome


def test_a_failed_trajectory_is_counted_as_a_collapse(run):
    loop = replace(LOOP, stages=LOOP.stages._replace(advance=fails_unseen))
    found = evaluate(loop, PLAN, RULES, 2030)
    sound = (np.arange(300) % 100 != 1)[:, None, None]
    catch, biomass = (np.where(sound, series[..., 2:], 0) for series in run[1][1:3])
    assert found.statistics["failed_trajectories"].tolist() == [3, 3, 3]
    assert_allclose(found.statistics["risk_1"], (biomass < 40).mean(axis=(0, 2)))
    assert_allclose(found.statistics["risk_3"], (biomass < 40).mean(axis=0).max(axis=1))
    assert_allclose(found.statistics["mean_catch_kt"], catch.mean(axis=(0, 2)))
    assert np.isfinite(found.yearly.query("year > 2031").iloc[:, 1:]).all(axis=None)
    with pytest.raises(InputError, match="NaN or infinity in year 2030 of replicate 0"):
        evaluate(replace(loop, model=np.nan), PLAN, RULES, 2030)


def test_tables_line_up_with_the_paths(run):
    found = combine([evaluate(LOOP, PLAN, RULES.assign(model=name), 2030) for name in "AB"])
    row = found.yearly.set_index(["model", "rule", "year"]).loc["B", "greedy", 2035]
    assert row["catch_q95_kt"] == pytest.approx(np.quantile(run[1].catch[:, 2, 5], 0.95))
    assert row["risk"] == pytest.approx((run[1].biomass[:, 2, 5] < 40).mean())
    worm = found.worms.query("model == 'A' and rule == 'mild' and replicate == 2")
    assert_array_equal(worm["biomass_kt"], run[1].biomass[2, 1])


def test_sizes_are_limited():
    with pytest.raises(InputError, match="3 rules times 1,000,000 --replicates is over the limit"):
        evaluate(LOOP, Plan(1_000_000), RULES, 2030)
    with pytest.raises(InputError, match="3 rules times --horizon 5000 is over the limit"):
        evaluate(replace(LOOP, years=5000), PLAN, RULES, 2030)
    with pytest.raises(InputError, match="--burn-in 9 must leave at least two"):
        LoopSettings.checked({"years": 10, "burn_in": 9})
