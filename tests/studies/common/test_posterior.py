from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from capjax.studies.common.fits.figures import prior_and_posterior
from capjax.studies.common.fits.posterior import Posterior


@pytest.fixture
def posterior():
    normal = np.random.default_rng(1).normal
    draws = {"rate": normal(3, 2, (4, 2000)), "m": normal([10, 20], 1, (4, 2000, 2))}
    divergent = np.zeros((4, 2000), int)
    divergent[1, 5] = 2
    labels = {"m": pd.Index([1989, 1990], name="year")}
    return Posterior(draws, divergent, 2, labels, {"m": "1/year"}, constants={"response": 3})


def test_the_summary_and_the_table_keep_each_quantity_apart(posterior):
    assert posterior.intervals == {"rate": pytest.approx((-0.92, 6.92), abs=0.15)}
    assert posterior.by_label("m")["median"].to_dict() == pytest.approx(
        {1989: 10, 1990: 20}, abs=0.05
    )
    frame = posterior.frame().set_index(["chain", "draw"])
    assert list(frame) == ["rate", "m[1989]", "m[1990]", "response"]
    assert frame.loc[(2, 7), "m[1990]"] == posterior.draws["m"][2, 7, 1]
    assert posterior.diagnostics["divergences"] == 2
    assert posterior.warning("Go on", "Go gently") is None


def test_a_warning_names_the_quantity_and_only_the_remedy_that_helps(posterior):
    apart = posterior.draws["m"] + np.arange(4)[:, None, None] * [0, 1]
    said = replace(posterior, draws={"m": apart}).warning("Go on", "Go gently")
    assert "disagree about m[1990]" in said and said.endswith("). Go on.")
    said = replace(posterior, divergent=np.ones((4, 2000), int)).warning("Go on", "Go gently")
    assert said.endswith("8,000 of 16,000 transitions diverged. Go gently.")
    said = replace(posterior, draws={"rate": np.ones((4, 2000))}).warning("Go on", "Go gently")
    assert "the draws of rate are too few, all equal" in said


def test_arviz_opens_the_file_and_the_object_alike(posterior, tmp_path):
    arviz = pytest.importorskip("arviz")
    (tmp_path / "draws.nc").write_bytes(posterior.to_netcdf())
    for opened in (arviz.from_netcdf(tmp_path / "draws.nc"), posterior.to_arviz()):
        drawn = opened.posterior["m"].sel(year=1990)
        np.testing.assert_array_equal(drawn, posterior.draws["m"][..., 1])
        diverging = opened.sample_stats["diverging"]
        assert diverging.dtype == bool and np.argwhere(diverging.values).tolist() == [[1, 5]]
        assert list(arviz.summary(opened).index) == list(posterior.summary["parameter"])
    assert posterior.to_netcdf() == (tmp_path / "draws.nc").read_bytes()


def test_the_figure_draws_prior_and_posterior_on_one_scale():
    even = pd.DataFrame({"share": np.linspace(0, 1, 4001)})
    (axes,) = prior_and_posterior({"share": "Share"}, even / 2, even).axes
    shaded, line = axes.patches[0].get_data().values, axes.lines[0].get_ydata()
    assert shaded[5:25] == pytest.approx(2 * line[5:25], rel=0.02)
