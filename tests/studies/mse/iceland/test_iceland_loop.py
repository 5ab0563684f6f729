"""The closed loop against cases worked on paper, a plain implementation and the real advice.

The runs have 18 rules and 12 seasons, so that they share their compiled programs.
"""

from dataclasses import replace
from operator import itemgetter

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import capjax
from bench.baselines import iceland_loop_numpy
from bench.baselines.blocks import Blocks
from capjax import IcelandLoopSettings, mse_iceland
from capjax.core.remarks import Remarks
from capjax.reading import Reader
from capjax.stocks.iceland.predation import read_model
from capjax.studies.mse.iceland import samples
from capjax.studies.mse.iceland.conditioning import condition
from capjax.studies.mse.iceland.experiment import loops
from capjax.studies.mse.iceland.history import read_history
from capjax.studies.mse.iceland.performance import measure, simulate
from capjax.studies.mse.iceland.rules import list_rules
from capjax_kernels import iceland_loop
from capjax_kernels.engine import Plan, collect
from tests.plain import iceland_loop as plain
from tests.support import bundled

SMALL = {"replicates": 100, "years": 12, "predation_factor": 1}
NO_PREDATORS = bundled("iceland/assumed_predators.csv").assign(biomass_kt=0)
LARGER = {"replicates": 2000, "years": 12, "autumn_cv": 0.29, "winter_cv": 0.23}
RULES = list_rules(IcelandLoopSettings())["rule"]


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(autouse=True)
def one_check(monkeypatch):
    """Recomputing advices takes most of a small run. `result` is made before this applies."""
    monkeypatch.setattr(samples, "CHECKED", 1)


@pytest.fixture(scope="module")
def result():
    return mse_iceland(**LARGER)


def loop_of(**options):
    settings = IcelandLoopSettings(**SMALL | options)
    reader = Reader(settings)
    conditioning = condition(read_history(reader), settings, reader.remarks)
    model = read_model(reader)[:2]
    return next(loops(settings, conditioning, list_rules(settings), *model, Plan(2)))[1]


@pytest.fixture(scope="module")
def harsh():
    """A small stock, a summer fishery and an early fleet, so that every branch is taken."""
    with jax.enable_x64(True):
        return loop_of(
            taken_in_summer=0.3,
            taken_by_january=0.5,
            taken_by_final=0.8,
            least_recruitment=0.3,
            disagreement="lognormal",
        )


def test_a_season_worked_on_paper():
    """The stock is 1,000 kt, nothing eats it, and the autumn survey finds 1,800 kt.

    At a CV of 0.2 the 5% quantile is 0.70796 of the mean. The computed TAC is 1,274.3 - 114, so
    1,160 kt, and 2/3 of it is 773 kt. Of that 154.6 kt is caught by 15 January and 239.63 kt by
    the winter survey, which finds 760.37 kt. Alone, it allows 538.31 - 114, so 424 kt more. The
    TAC is cut to 663.63 kt, and 336.37 kt spawn.
    """
    exact = {
        "stock_cv": 0,
        "autumn_error": 0,
        "winter_error": 0,
        "autumn_cv": 0.2,
        "winter_cv": 0.2,
    }
    found = mse_iceland(**SMALL, **exact, predators=NO_PREDATORS, stock_kt=1000, autumn_bias=1.8)
    rules = found.statistics.query("model == 'base'").set_index("rule")
    columns = ["intermediate_tac_kt", "mean_catch_kt", "cut_percent", "cut_size_kt", "risk_1"]
    assert rules.loc["weight 0", columns].tolist() == pytest.approx([773, 663.63, 100, 109.37, 0])
    assert rules.loc["weight 0", "final_biomass_kt"] == pytest.approx(336.37)
    assert rules.loc["cap 200 kt", "intermediate_tac_kt"] == 200
    assert rules.loc["no fishing", ["final_biomass_kt", "risk_1"]].tolist() == [1000, 0]
    # On the autumn survey alone the TAC is over the stock, so the next generation is halved.
    worm = found.worms.query("replicate == 0 and rule == 'weight 1'")
    assert worm["stock_kt"].tolist()[:4] == pytest.approx([1000, 1000, 1000, 500])
    assert worm[["final_tac_kt", "catch_kt", "ssb_kt"]].iloc[0].tolist() == pytest.approx(
        [1159.63, 1000, 0]
    )


def test_a_winter_survey_as_good_as_it_is_said_to_be_has_the_risk_of_a_normal_tail():
    """With nothing eaten or caught early, the SSB is under B_lim if q times the error is over 1."""
    options = {"winter_cv": 0.3, "winter_error": 0.3, "taken_by_january": 0, "taken_by_final": 0}
    steady = {"stock_kt": 3000, "stock_cv": 0, "least_recruitment": 1, "replicates": 4000}
    found = mse_iceland(**SMALL | steady, **options, predators=NO_PREDATORS)
    row = found.statistics.set_index("rule").loc["weight 0"].iloc[0]
    expected = stats.norm.sf(stats.norm.isf(0.05) + np.sqrt(np.log1p(0.3**2)))
    assert row["risk_open"] == pytest.approx(expected, abs=4 * row["risk_open_se"])
    assert row["risk_open_se"] == pytest.approx(np.sqrt(expected * (1 - expected) / 36_000), 0.1)


@pytest.mark.parametrize(
    ("rule", "options"),
    [
        ("reference", {}),
        ("weight 1/6", {"autumn_weight": 1 / 6}),
        ("floor on the CV", {"cv_floor": 0.2}),
        ("extra autumn CV", {"autumn_extra_cv": 0.3}),
        ("inverse-variance weights", {"weights": "inverse-variance"}),
    ],
)
def test_the_advice_in_the_loop_is_that_of_advise_iceland(result, rule, options):
    seasons = result.worms.query("rule == @rule and intermediate_tac_kt > 5")
    season = seasons.sort_values("final_tac_kt").iloc[len(seasons) // 2]
    both = {"autumn_kt": season["autumn_survey_kt"], "autumn_cv": 0.29, "replicates": 5000}
    intermediate = capjax.advise_iceland(**both, **options)
    final = capjax.advise_iceland(
        **both,
        **options,
        winter_kt=season["winter_survey_kt"],
        winter_cv=0.23,
        catch_before_winter_kt=season["catch_by_final_kt"],
        early_catch_kt=season["catch_by_january_kt"],
    )
    assert season["intermediate_tac_kt"] == pytest.approx(intermediate.tac_kt, abs=2)
    assert season["final_tac_kt"] == pytest.approx(final.tac_kt, abs=2)


def test_the_advice_is_also_right_for_other_limits_and_predation(result, monkeypatch):
    monkeypatch.undo()
    other = mse_iceland(**SMALL, risk=0.2, blim_kt=300).advice_check
    np.testing.assert_allclose(other["in_loop_kt"], other["exact_kt"], atol=3)
    check = result.advice_check
    assert len(other) == samples.CHECKED and set(check["model"]) == {"base", "half", "double"}
    np.testing.assert_allclose(check["in_loop_kt"], check["exact_kt"], atol=2, rtol=0.01)
    remarks = Remarks()
    samples.report_gaps(remarks, check)
    assert not remarks.warnings
    samples.report_gaps(remarks, check.assign(in_loop_kt=check["exact_kt"] + 20))
    assert "up to 20 kt" in str(remarks.warnings)


def test_every_rule_and_statistic_is_that_of_a_plain_loop(harsh):
    plan = Plan(12, seed=4, block=12)
    draws, parts = collect(iceland_loop.draw, harsh, plan), []
    for replicate in range(plan.replicates):
        own = jax.tree.map(itemgetter(replicate), draws)
        for number in range(len(RULES)):
            seasons = plain.trajectory(harsh, jax.tree.map(itemgetter(number), harsh.rules), own)
            parts.append(seasons[harsh.burn_in :].assign(rule=number))
    seasons = pd.concat(parts, ignore_index=True)
    cut, low = seasons["intermediate"] - seasons["tac"], seasons["ssb"] < 114
    announced = seasons["intermediate"] > 0
    expected = {
        "mean_catch_kt": seasons["catch"],
        "risk_1": low,
        "risk_open": low.astype(float).where(seasons["tac"] > 0),
        "closure_percent": 100 * (seasons["tac"] == 0),
        "capped_percent": 100 * (seasons["catch"] < seasons["tac"]),
        "intermediate_tac_kt": seasons["intermediate"],
        "intermediate_open_percent": 100 * announced,
        "cut_percent": (100 * (cut > 0)).where(announced),
        "cut_size_kt": cut.where(cut > 0),
        "seasons_cut_percent": 100 * (cut > 0),
        "stopped_percent": (100 * ((cut > 0) & (seasons["tac"] == seasons["taken"]))).where(
            announced
        ),
        "under_initial_percent": 100 * (seasons["tac"] < seasons["initial"]),
    }
    expected = pd.DataFrame(expected).groupby(seasons["rule"]).mean()
    assert (expected.iloc[0] > 0).all()
    found, differences = measure(*simulate(harsh, plan))
    np.testing.assert_allclose(found[expected.columns], expected, rtol=1e-9)
    np.testing.assert_allclose(found["risk_added"], found["risk_1"] - found["risk_1"].iloc[-1])
    for column in ("mean_catch_kt", "risk_1", "cut_percent"):
        less = (expected[column] - expected[column][0])[:-1]
        np.testing.assert_allclose(differences[column][:-1], less, atol=1e-9)


def test_the_draws_have_the_stated_distributions(harsh):
    draws = collect(iceland_loop.draw, harsh, Plan(1200, block=12))
    stock, truth = np.log(draws.world.biomass), harsh.truth
    assert np.exp(stock.mean()) == pytest.approx(truth.stock, rel=0.025)
    np.testing.assert_allclose(stock.std(axis=0), truth.stock_spread, rtol=0.08)
    lagged = np.corrcoef(stock[:, 1:].ravel(), stock[:, :-1].ravel())[0, 1]
    assert lagged == pytest.approx(truth.autocorrelation, abs=0.03)
    assert (draws.winter.mean(), draws.winter.std()) == pytest.approx((1, 0.211), abs=0.006)
    assert draws.autumn.mean() == pytest.approx(0.885, abs=0.02)
    assert stats.variation(draws.autumn.ravel()) == pytest.approx(0.791, abs=0.04)
    logs = [stock, *map(np.log, (draws.autumn, draws.winter, draws.immatures))]
    np.testing.assert_allclose(np.corrcoef(np.reshape(logs, (4, -1))), np.eye(4), atol=0.03)


def test_resampled_errors_are_the_seasons_own_with_the_same_moments(harsh):
    truth = loop_of().truth
    assert (truth.autumn_spread, len(truth.residuals)) == (0, 7)
    assert truth.residuals.argmin() == 1, "2016"
    moments = truth.autumn, truth.residuals.mean(), truth.residuals.std()
    assert moments == pytest.approx((harsh.truth.autumn, 0, harsh.truth.autumn_spread))


def test_single_precision_gives_the_same(harsh):
    single, double = (
        measure(*simulate(harsh, Plan(500, dtype=dtype))).statistics
        for dtype in (np.float32, np.float64)
    )
    columns = ["mean_catch_kt", "risk_open", "cut_percent", "failed_trajectories"]
    np.testing.assert_allclose(single[columns], double[columns], rtol=0.01)


def test_the_other_form_of_error_stands_beside_the_answer(result):
    rows = result.statistics.query("rule == 'reference'").set_index("model")
    base, other = rows.loc["base"], rows.loc["lognormal errors"]
    assert (base["disagreement"], other["disagreement"]) == ("resampled", "lognormal")
    assert other["risk_open"] > 2 * base["risk_open"]
    assert f"autumn survey, the risk is {other['risk_open']:.1%}" in result.headline()
    assert "half and double the predation" in result.headline()
    safe = result.conclusions.iloc[0]
    assert "under 5%" in safe["conclusion"] and safe["lognormal errors"] == "reversed"


def test_the_benchmarks_baseline_agrees(harsh):
    harsh = replace(harsh, truth=harsh.truth._replace(residuals=np.linspace(-0.3, 0.2, 7)))
    scores, cuts = simulate(harsh, Plan(2000))
    sums = iceland_loop_numpy.closed_loop(harsh, Blocks(2000, 1000))
    pairs = [(scores.mean_catch * 9, sums.catch), (scores.years_below(), sums.below.sum(axis=0))]
    pairs += [(cuts.count(event), getattr(sums, event)) for event in iceland_loop.EVENTS]
    for ours, theirs in pairs:
        error = np.sqrt((ours.var(axis=0) + theirs.var(axis=1)) / 2000)
        assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=1)) <= 4.5 * error).all()


def test_rules_and_predations_meet_the_same_draws(result):
    first = result.worms.query("year == 1").groupby("replicate")
    assert (first[["stock_kt", "autumn_survey_kt"]].nunique() == 1).all(axis=None)
    own, paired = (
        table.query("model == 'base'").set_index("rule")["mean_catch_se_kt"]
        for table in (result.statistics, result.differences)
    )
    assert 0 < paired["share 1/2"] < own["share 1/2"] / 10


def test_predation_is_scaled_in_truth_and_in_the_advice_only_where_that_knows(result):
    catch, risk = (
        result.statistics.query("rule == 'reference'").set_index("model")[column]
        for column in ("mean_catch_kt", "risk_open")
    )
    assert catch["half"] > catch["half unnoticed"] > catch["base"] > catch["double unnoticed"]
    assert risk["half unnoticed"] < risk["base"] < risk["double"] < risk["double unnoticed"]
    tables = {
        field: bundled(mark.bundled).drop(columns="standing")
        for field, mark in IcelandLoopSettings.inputs().items()
        if field != "surveys"
    }
    tables["predators"]["biomass_kt"] *= 2
    own = mse_iceland(**LARGER, **tables, predation_factor=1)
    assert own.statistics["mean_catch_kt"][0] == pytest.approx(catch["double"])
    assert own.predation == "given" and not own.warnings


def test_every_result_is_marked_as_resting_on_assumed_predation(result):
    assert result.headline().startswith("On assumed predation")
    for name, table in result.tables().items():
        assert "assumed predation" in table.title or name in ("conditioning", "history")
    for name in ("statistics", "differences", "answers", "conclusions", "worms", "advice_check"):
        assert set(getattr(result, name)["predation"]) == {"assumed"}


def test_a_trajectory_that_fails_is_counted_as_the_worst_case(harsh):
    scores, cuts = simulate(harsh, Plan(100))
    spoiled = scores.mean_catch.copy()
    spoiled[:10, 0] = np.nan
    found = measure(replace(scores, mean_catch=spoiled), cuts).statistics
    assert found["failed_trajectories"].tolist() == [10] + [0] * 17
    assert found["risk_1"][0] == pytest.approx((90 + scores.years_below()[10:, 0].sum()) / 900)
    assert found["mean_catch_kt"][0] == pytest.approx(spoiled[10:, 0].sum() / 100)
    assert found["seasons_cut_percent"][0] == pytest.approx(
        (90 + cuts.count("cut")[10:, 0].sum()) / 9
    )

    shares = np.where(RULES == "share 1", np.nan, harsh.rules.share)
    broken = replace(harsh, rules=harsh.rules._replace(share=shares))
    failed = measure(*simulate(broken, Plan(100))).statistics["failed_trajectories"]
    assert failed.tolist() == (100 * (RULES == "share 1")).tolist()


def test_an_interrupted_run_goes_on_to_the_same_result(result, tmp_path):
    options, labels = LARGER | {"predation_factor": 1, "checkpoint": tmp_path}, []

    def stop(label, done, total):
        labels.append(label)
        if done == total:
            raise KeyboardInterrupt

    with capjax.reporting_progress(stop), pytest.raises(KeyboardInterrupt):
        mse_iceland(**options)
    assert len(labels) > 1 and set(labels) == {"Model: base"}
    resumed = mse_iceland(**options)
    assert str(tmp_path) in str(resumed.notes)
    pd.testing.assert_frame_equal(resumed.statistics[: len(RULES)], result.statistics[: len(RULES)])


def test_a_run_in_which_nothing_is_ever_caught_is_reported():
    found = mse_iceland(**SMALL, stock_kt=20, stock_cv=0, autumn_error=0)
    reference = found.statistics.iloc[0]
    assert (reference["mean_catch_kt"], reference["risk_1"]) == (0, 1)
    assert np.isnan(reference["risk_open"]) and found.headline().endswith("catch of 0 kt.")
    assert found.advice_check.empty and found.tables() and found.figures()
