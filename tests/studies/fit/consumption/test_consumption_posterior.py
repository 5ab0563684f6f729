"""``fit consumption --posterior``, from the command line to the advice."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import capjax
from tests.plain.barents import observed_seasons
from tests.support import bundled

TABLE = bundled("barents/consumption.csv").dropna()
SHARES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


@pytest.fixture(scope="module")
def fitted():
    return capjax.fit_consumption(posterior=2000)


@pytest.fixture(scope="module")
def saved(fitted, tmp_path_factory):
    folder = tmp_path_factory.mktemp("posterior") / "fit"
    fitted.save(folder)
    return folder


@pytest.mark.slow
@pytest.mark.tuned
def test_the_draws_follow_a_grid_and_never_overdraw_the_stock(fitted):
    """The grid is even in the logarithms, in which the stated priors are normal."""
    axes = {
        "cmax": np.linspace(np.log(0.11), np.log(0.21), 120),
        "chalf": np.linspace(np.log(0.002), np.log(0.1), 240),
        "sigma": np.linspace(np.log(0.04), np.log(0.2), 100),
    }
    cmax, chalf, sigma = np.meshgrid(*axes.values(), indexing="ij", sparse=True)
    seasons = observed_seasons(TABLE, *np.broadcast_arrays(np.exp(cmax), np.exp(chalf)))
    squares = np.square(seasons.eaten - TABLE["consumption_mt"].to_numpy()).sum(-1, keepdims=True)
    logs = -len(TABLE) * sigma - squares / np.exp(2 * sigma) / 2
    for value, median, sd in ((cmax, 0.15, 1), (chalf, 0.01, 2), (sigma, 0.08, 1)):
        logs += stats.norm.logpdf(value, np.log(median), sd)
    mass = np.exp(logs - logs.max()) * (seasons.lowest.min(axis=-1, keepdims=True) >= 0)

    posterior, draws = fitted.posterior, fitted.posterior.frame()
    assert fitted.ok and posterior.stops > 0 and posterior.grade.min_ess > 1000
    limit = 4 * np.sqrt(SHARES * (1 - SHARES) / posterior.grade.min_ess)
    for axis, (name, points) in enumerate(axes.items()):
        own = mass.sum(axis=tuple({0, 1, 2} - {axis})) / mass.sum()
        below = np.interp(np.log(draws[name].quantile(SHARES)), points, own.cumsum() - own / 2)
        assert max(own[0], own[-1]) < 1e-5
        np.testing.assert_array_less(np.abs(below - SHARES), limit)
    assert (
        observed_seasons(TABLE, draws[["cmax"]].values, draws[["chalf"]].values).lowest.min() >= 0
    )


@pytest.mark.slow
@pytest.mark.tuned
def test_the_estimates_stay_those_of_maximum_likelihood(fitted, saved):
    plain = capjax.fit_consumption()
    assert plain.posterior is None and plain.estimates == fitted.estimates
    found = json.loads((saved / "result.json").read_text("utf-8"))["posterior"]
    assert found["priors"]["chalf"] == "lognormal with median 0.01 and s.d. of the log 2"
    assert found["diagnostics"]["converged"] and found["draws"] == 2000
    np.testing.assert_allclose(
        found["intervals"]["half_saturation_kt"],
        1000 * np.sqrt(found["intervals"]["chalf"]),
        rtol=1e-4,
    )


@pytest.mark.slow
@pytest.mark.tuned
def test_arviz_opens_the_saved_draws_and_agrees_on_the_diagnostics(fitted, saved):
    arviz = pytest.importorskip("arviz")
    theirs = arviz.summary(arviz.from_netcdf(saved / "tables" / "draws.nc"), round_to="none")
    ours = fitted.posterior.summary.set_index("parameter").rename(columns={"rhat": "r_hat"})
    names = ["r_hat", "ess_bulk", "ess_tail"]
    np.testing.assert_allclose(theirs.loc[ours.index, names], ours[names], rtol=0.01)


@pytest.mark.slow
@pytest.mark.tuned
def test_the_advice_draws_from_the_saved_pairs(fitted, saved):
    advice = capjax.advise_barents(pairs=saved / "tables" / "draws.csv", replicates=5000)
    np.testing.assert_allclose(advice.pairs, fitted.posterior.frame()[["cmax", "chalf"]], rtol=1e-6)
    assert not any("draws.csv" in warning for warning in advice.warnings)


@pytest.mark.slow
@pytest.mark.tuned
def test_unconverged_draws_exit_3_and_no_advice_takes_them(command, tmp_path):
    config, out = tmp_path / "fit.toml", tmp_path / "fit"
    config.write_text('posterior = 40\nwarmup = 100\nthin = 1\nprior.cmax = "lognormal:0.2:0.5"')
    code, printed, _ = command("fit", "consumption", "--config", config, "--out", out, "--json")
    found = json.loads(printed)
    assert code == 3 and not found["posterior"]["diagnostics"]["converged"]
    assert "median 0.2 " in found["posterior"]["priors"]["cmax"]
    assert any("Do not use the posterior" in w and "--posterior" in w for w in found["warnings"])
    assert len(pd.read_csv(out / "tables" / "draws.csv")) == 40
    assert capjax.rerun(out).matches
    code, _, said = command("advise", "barents", "--pairs", out / "tables" / "draws.csv")
    assert code == 2 and "failed their diagnostics" in " ".join(said.split())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--prior cmax=normal:1:1", "--prior needs --posterior"),
        ("--posterior -1", "--posterior"),
        ("--posterior 99 --chains 1", "--chains"),
        ("--posterior 99 --prior cmax=gamma:1:1", "write a prior as"),
        ("--posterior 99 --prior k=normal:1:1", "there is no parameter 'k'"),
        ("--posterior 99 --prior cmax=lognormal:-2:1", "not a logarithm"),
        ("--posterior 99 --prior cmax=uniform:-2:-1", "prior lies outside that range"),
        ("--posterior 99 --fix cmax=0.15 --prior cmax=normal:1:1", "cmax is fixed"),
        ("--posterior 99 --fix cmax=0.15 --fix chalf=1 --fix sigma=1", "every parameter is fixed"),
    ],
)
def test_bad_options_are_refused_with_their_cause(command, flags, cause):
    code, out, said = command("fit", "consumption", *flags.split())
    assert code == 2 and not out and cause in " ".join(said.split())
