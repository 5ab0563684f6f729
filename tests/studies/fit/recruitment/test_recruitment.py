import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import capjax
from capjax import InputError
from capjax_fitting import recruitment, refits
from capjax_fitting.fit import fit
from capjax_fitting.recruitment import YearClasses
from capjax_kernels.engine import Plan
from capjax_kernels.recruitment import beverton_holt, hockey_stick
from tests.plain import recruitment as exact

YEARS = 16


def simulated(seed, sigma=0.6, curve=lambda ssb: 150 * np.minimum(ssb / 150, 1)):
    random = np.random.default_rng(seed)
    ssb = np.exp(random.uniform(3, 7, YEARS))
    recruits = curve(ssb) * random.lognormal(0, sigma, YEARS)
    return pd.DataFrame(
        {"year_class": 2000 + np.arange(YEARS), "ssb_kt": ssb, "recruits_billion": recruits}
    )


def columns(table):
    return table["ssb_kt"].to_numpy(), table["recruits_billion"].to_numpy()


DATA = simulated(0)
SSB, RECRUITS = columns(DATA)


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


@pytest.mark.parametrize("lognormal", [True, False])
def test_the_exact_search_is_no_worse_than_a_fine_grid(lognormal):
    share = np.minimum(SSB / np.geomspace(SSB.min(), SSB.max(), 20_000)[:, None], 1)
    if lognormal:
        spread = np.log(RECRUITS / share).std(axis=1)
    else:
        plateau = (share @ RECRUITS / (share**2).sum(axis=1))[:, None]
        spread = np.sqrt(np.mean((RECRUITS - plateau * share) ** 2, axis=1))
    grid = YEARS * stats.norm(0, spread.min()).entropy() + lognormal * np.log(RECRUITS).sum()
    assert 0 <= grid - exact.hockey_stick(SSB, RECRUITS, np.ones(YEARS), lognormal)[0] < 1e-3


@pytest.mark.parametrize("lognormal", [True, False])
def test_the_hockey_stick_reaches_the_exact_optimum_among_rivals(lognormal):
    rivalled = on_kink = 0
    for seed in range(40):
        ssb, recruits = columns(simulated(seed, sigma=0.9))
        found = fit(recruitment.problem(YearClasses(ssb, recruits, lognormal=lognormal)))
        (nll,), (breakpoint,) = exact.hockey_stick(ssb, recruits, np.ones(YEARS), lognormal)
        assert found.usable and found.nll == pytest.approx(nll, abs=1e-7)
        assert found.values["breakpoint_kt"] == pytest.approx(breakpoint, rel=1e-3)
        rivalled, on_kink = rivalled + (len(found.optima) > 1), on_kink + found.on_kink
    assert rivalled >= 5 and on_kink >= 5


@pytest.mark.parametrize("lognormal", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_every_refit_reaches_its_exact_optimum(seed, lognormal):
    ssb, recruits = columns(simulated(seed, sigma=0.9))
    full, plan = (
        fit(recruitment.problem(YearClasses(ssb, recruits, lognormal=lognormal))),
        Plan(500),
    )
    for found, weights in (
        (refits.bootstrap(full, plan), refits.resamples(full, plan)),
        (refits.leave_one_out(full, plan), 1 - np.eye(YEARS)),
    ):
        expected = exact.hockey_stick(ssb, recruits, weights, lognormal)[0]
        np.testing.assert_allclose(found.nll, expected, atol=1e-6, rtol=0)


@pytest.mark.parametrize("fix", [{}, {"steepness": 0.7}])
def test_beverton_holt_agrees_with_scipy(fix):
    def nll(p):
        h, r0 = fix.get("steepness", p[0]), p[1]
        median = 0.8 * r0 * h * SSB / (0.2 * 900 * (1 - h) + (h - 0.2) * SSB)
        return -stats.lognorm.logpdf(RECRUITS, p[2], scale=median).sum()

    best = optimize.minimize(nll, [0.7, 150, 0.6], method="Nelder-Mead", tol=1e-9)
    found = capjax.fit_recruitment(data=DATA, curve="beverton-holt", ssb0_kt=900, fix=fix)
    expected = [fix.get("steepness", best.x[0]), *best.x[1:]]
    np.testing.assert_allclose(list(found.estimates.values()), expected, rtol=1e-4)
    assert found.aic == pytest.approx(2 * best.fun + 6 - 2 * len(fix))
    assert found.predict([180, 900]) / expected[1] == pytest.approx([expected[0], 1], rel=1e-4)


def test_free_steepness_gives_one_curve_whatever_it_refers_to():
    assumed = capjax.fit_recruitment(data=DATA, curve="beverton-holt")
    per_recruit = capjax.fit_recruitment(data=DATA, curve="beverton-holt", spr0=9)
    np.testing.assert_allclose(assumed.predict(SSB), per_recruit.predict(SSB), rtol=1e-4)
    assert per_recruit.ssb0_kt == pytest.approx(9 * per_recruit.estimates["r0_billion"])
    assert "assumed" in assumed.warnings[0] and not per_recruit.warnings


def test_known_parameters_are_recovered():
    stick = capjax.fit_recruitment(data=simulated(1, 0.01)).estimates
    assert [stick["breakpoint_kt"], stick["plateau_billion"]] == pytest.approx([150, 150], 0.02)
    data = simulated(1, 0.01, lambda ssb: 200 * ssb / (250 + ssb))
    curve = capjax.fit_recruitment(data=data, curve="beverton-holt", ssb0_kt=1000).estimates
    assert [curve["steepness"], curve["r0_billion"]] == pytest.approx([5 / 9, 160], 0.02)


def test_a_fixed_breakpoint_carries_through_and_may_lie_outside_the_data():
    found = capjax.fit_recruitment(
        data=DATA, fix={"breakpoint_kt": 5}, bootstrap=50, retro=2, compare=True
    )
    assert found.estimates["plateau_billion"] == pytest.approx(stats.gmean(RECRUITS), rel=1e-5)
    assert set(found.bootstrap.replicates["breakpoint_kt"]) == {5} == set(found.retro.breakpoint_kt)
    nll = found.comparison.set_index("model")["nll"]
    assert nll["constant recruitment (lognormal)"] == pytest.approx(found.nll) and len(nll) == 4
    assert nll["the hockey stick (normal)"] == pytest.approx(
        -stats.norm.logpdf(RECRUITS, *stats.norm.fit(RECRUITS)).sum()
    )
    assert "curve" in found.figures()


@pytest.mark.parametrize(("power", "edge"), [(-0.3, "lowest"), (1.3, "highest")])
def test_a_breakpoint_at_an_end_of_the_data_is_called_out(power, edge):
    found = capjax.fit_recruitment(data=simulated(0, 0.05, lambda ssb: ssb**power))
    assert found.status == "on_bound"
    assert any(f"is at the {edge} SSB" in warning for warning in found.warnings)


def test_a_perfect_fit_or_one_step_is_not_called_converged():
    assert capjax.fit_recruitment(data=simulated(0, sigma=0)).status == "unidentified"
    assert not capjax.fit_recruitment(data=DATA, curve="beverton-holt", max_steps=1).ok


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": DATA[:2]}, "from 4 to 1,000 year classes, not 2"),
        ({"data": DATA.replace(RECRUITS[3], 0)}, "recruits_billion is 0 in year class 2003"),
        ({"data": DATA.replace(SSB[3], 0)}, "ssb_kt is 0 in year class 2003"),
        ({"data": DATA.assign(ssb_kt=100)}, "the same in every row"),
        ({"data": DATA.assign(ssb_kt=1000 * SSB)}, "To state the unit"),
        ({"data": DATA, "years": "1999-2010"}, "has no 1999"),
        ({"data": DATA, "fix": {"steepness": 0.7}}, "no parameter 'steepness'"),
        ({"ssb0_kt": 900}, "needs --curve beverton-holt"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        capjax.fit_recruitment(**options)


def test_the_curves_keep_float32_and_finite_gradients_at_their_edges():
    def both(ssb, steepness):
        return hockey_stick(ssb, 100.0, 5.0) + beverton_holt(ssb, steepness, 7.0, 100.0)

    ssb, steepness = np.float32([[0, 0, 100, 100, 20], [1, 0.2, 1, 0.2, 0.5]])
    value, slopes = jax.jit(jax.vmap(jax.value_and_grad(both, (0, 1))))(ssb, steepness)
    np.testing.assert_allclose(value, [0, 0, 12, 12, 4.5], rtol=1e-6)
    assert value.dtype == np.float32 and np.isfinite(slopes).all()
