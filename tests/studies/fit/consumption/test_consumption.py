import jax
import numpy as np
import pytest
from scipy import optimize

import capjax
from capjax.studies.common.barents.consumption import consumption_model
from capjax_fitting import refits
from capjax_fitting.derivatives import first_two
from capjax_fitting.fit import fit
from capjax_fitting.search import Objective
from capjax_kernels.engine import Plan
from tests.plain.barents import observed_seasons
from tests.support import bundled, central_differences

TABLE = bundled("barents/consumption.csv").dropna()
OBSERVED = TABLE["consumption_mt"].to_numpy()


@pytest.mark.parametrize(
    ("response", "constraint", "expected", "nll", "status"),
    [
        (3, "nonnegative", [0.15131, 0.010718, 0.07882], -32.529, "on_constraint"),
        (2, "nonnegative", [0.16412, 0.10631, 0.08241], -31.238, "on_constraint"),
        (3, "floor", [0.15062, 0.00216, 0.0753], -33.856, "converged"),
    ],
)
def test_the_checked_fits_come_out(answer, response, constraint, expected, nll, status):
    found = answer("fit", "consumption", "--response", response, "--constraint", constraint)
    cmax, chalf, sigma = (found["estimates"][name] for name in ("cmax", "chalf", "sigma"))
    np.testing.assert_allclose(
        [cmax, chalf, sigma], expected, rtol=1e-3 if status == "converged" else 1e-4
    )
    assert found["nll"] == pytest.approx(nll, abs=5e-4)
    assert found["aic"] == pytest.approx(2 * nll + 6, abs=1e-3)
    assert found["status"] == status
    if constraint == "nonnegative":
        lowest = observed_seasons(TABLE, cmax, chalf, response).lowest
        assert abs(lowest.min()) < 1e-6 and TABLE["survey_year"].iloc[lowest.argmin()] == 2014
        assert "binds in survey year 2014" in found["warnings"][0]
        assert not found["standard_errors_hold"]
        low, high = found["profile_intervals"]["chalf"]
        assert low < chalf < high


@pytest.mark.tuned
@pytest.mark.slow
def test_the_checked_bootstrap_comes_out(answer):
    bootstrap = answer("fit", "consumption", "--bootstrap", 4000)["bootstrap"]
    assert bootstrap["failed"] == 0
    assert bootstrap["standard_errors"]["cmax"] == pytest.approx(0.0071, abs=0.0004)
    assert bootstrap["standard_errors"]["chalf"] == pytest.approx(0.0043, abs=0.0003)
    np.testing.assert_allclose(bootstrap["intervals"]["cmax"], [0.140, 0.167], atol=0.0015)
    np.testing.assert_allclose(bootstrap["intervals"]["chalf"], [0.0005, 0.016], atol=0.0005)


def concentrated(eaten, weights):
    squares = (eaten - OBSERVED) ** 2 @ weights
    return weights.sum() / 2 * (np.log(2 * np.pi * squares / weights.sum()) + 1)


def grid_then_slsqp(weights, grid, on_grid, response):
    """The least feasible NLL that SciPy finds from the best point of a fine grid."""
    drawn = weights > 0
    feasible = (on_grid.lowest[:, drawn] >= 0).all(axis=1)
    values = np.where(feasible, concentrated(on_grid.eaten, weights), np.inf)

    def seasons(x):
        return observed_seasons(TABLE, *np.exp(x), response)

    found = optimize.minimize(
        lambda x: concentrated(seasons(x).eaten, weights),
        np.log(grid[values.argmin()]),
        constraints={"type": "ineq", "fun": lambda x: seasons(x).ssb[drawn]},
        bounds=np.log([(0.05, 0.5), (1e-5, 2)]),
        tol=1e-10,
    )
    polished = found.fun if seasons(found.x).lowest[drawn].min() >= -1e-8 else np.inf
    return min(values.min(), polished)


@pytest.mark.parametrize(
    ("response", "count"), [pytest.param(3, 100, marks=pytest.mark.tuned), (2, 30)]
)
@pytest.mark.slow
def test_refits_match_an_independent_solver_resample_by_resample(response, count):
    with jax.enable_x64(True):
        full = fit(consumption_model(TABLE, response, "nonnegative").problem)
        resamples, found = refits.resamples(full, Plan(count)), refits.bootstrap(full, Plan(count))
    without_2014 = resamples[:, TABLE["survey_year"].tolist().index(2014)] == 0
    assert 0.2 < without_2014.mean() < 0.55

    axes = np.linspace(0.12, 0.21, 91), np.geomspace(0.01, 0.3, 150) ** (response - 1)
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    on_grid = observed_seasons(TABLE, grid[:, :1], grid[:, 1:], response)
    gaps = []
    for weights, (cmax, chalf, _), nll in zip(resamples, found.estimates, found.nll, strict=True):
        there = observed_seasons(TABLE, cmax, chalf, response)
        assert there.lowest[weights > 0].min() > -1e-6
        assert concentrated(there.eaten, weights) == pytest.approx(nll, abs=1e-5)
        gaps.append(nll - grid_then_slsqp(weights, grid, on_grid, response))
    assert max(gaps) < 1e-5
    assert np.median(np.abs(gaps)) < 1e-5
    assert np.median(found.estimates[without_2014, 1]) < 0.7 * full.estimates[1]


def test_the_likelihoods_gradient_is_the_finite_difference():
    problem = consumption_model(TABLE, 3, "nonnegative").problem
    x = np.log([0.15, 0.012, 0.08])

    def plain(x):
        errors = (observed_seasons(TABLE, *np.exp(x[:2])).eaten - OBSERVED) / np.exp(x[2])
        return np.sum(x[2] + errors**2 / 2)

    with jax.enable_x64(True):
        objective = Objective.of(problem)
        _, slope, _ = jax.jit(lambda x: first_two(lambda x: objective(x)[0].sum(), x))(x)
    np.testing.assert_allclose(slope, central_differences(plain, x), rtol=1e-6)


def test_without_2014_another_optimum_is_found_and_dataframes_work():
    found = capjax.fit_consumption(data=TABLE, exclude_years=2014)
    assert found.estimates["chalf"] < 0.006 and len(found.residuals) == 28


def test_types_are_ranked_by_aic():
    found = capjax.fit_consumption(response=2, compare=True).comparison
    assert found["model"].str.split().str[1].tolist() == ["III", "II"]
    assert found["delta_aic"].iloc[1] == pytest.approx(2 * (32.529 - 31.238), abs=0.002)
    with pytest.raises(capjax.InputError, match="same observations"):
        capjax.compare(capjax.fit_consumption(), capjax.fit_consumption(years="1991-2010"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.drop(columns="consumption_mt"), "consumption_mt"),
        (lambda t: t.assign(catch_mar_mt=-t["catch_mar_mt"]), "catch_mar_mt"),
        (lambda t: t.replace({0.305: np.nan}), "row 30, column 'consumption_mt'"),
        (lambda t: t.replace({0.092313: 0.6}), "2014 the catch alone exceeds"),
        (lambda t: t.head(2), "at least 4 years"),
    ],
)
def test_bad_data_exits_with_2_and_the_cause(command, tmp_path, change, cause):
    change(TABLE).to_csv(tmp_path / "data.csv", index=False)
    code, out, err = command("fit", "consumption", "--data", tmp_path / "data.csv")
    assert (code, out) == (2, "") and cause in " ".join(err.split())


@pytest.mark.parametrize(
    "flags",
    [("--max-steps", 1), ("--fix", "cmax=0.4", "--fix", "chalf=0.001")],
    ids=["steps", "infeasible"],
)
def test_a_failed_fit_is_printed_and_exits_with_3(command, flags):
    code, out, _ = command("fit", "consumption", *flags)
    assert code == 3 and "The fit failed" in out
