"""The estimates and the bootstrap on simulated surveys, and their way into the advice."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import capjax
from bench.jobs import survey_coverage
from capjax.reading import Reader
from capjax.stocks.survey import simulation
from capjax.studies.survey.acoustic.study import read_inputs
from capjax_kernels import acoustic, survey, survey_bootstrap
from capjax_kernels.engine.program import cast
from capjax_kernels.stream import Stream
from tests.studies.survey import paper
from tests.support import bundled

PAIR = {"cmax": 0.1513, "chalf": 0.01072}


@pytest.fixture(scope="module")
def found():
    return capjax.survey_acoustic()


def test_the_bundled_files_are_the_generators():
    for name, content in simulation.as_files(simulation.simulate_survey()).items():
        assert (simulation.DATA / "survey" / name).read_text() == content


@pytest.mark.slow
def test_the_estimates_are_unbiased():
    design = simulation.Design(4, 12, 32, 36, 30, 48, (2021,), transect_cv=0.1)
    estimate, truth = jax.jit(survey_bootstrap.estimate), survey_coverage.truth()
    with jax.enable_x64(True):
        points = [estimate(survey_coverage.arrays(design, seed)) for seed in range(30)]
    for part, true in truth.items():
        ratios = np.array([survey_coverage.quantities(point[part][1]) / true for point in points])
        error = ratios.std(axis=0, ddof=1) / np.sqrt(len(ratios))
        assert (np.abs(ratios.mean(axis=0) - 1) < 3 * error).all() and error.max() < 0.06


def test_with_only_transects_varying_the_cv_is_jolly_hamptons():
    fair, stox = (
        capjax.survey_acoustic(resample="acoustic", draws=draws, replicates=40_000).estimate.totals
        for draws in ("n-1", "n")
    )
    np.testing.assert_allclose(fair["cv"], fair["jolly_hampton_cv"], rtol=0.03)
    np.testing.assert_allclose(stox["cv"], np.sqrt(5 / 6) * fair["jolly_hampton_cv"], rtol=0.03)


def test_the_variances_of_transects_and_hauls_add_up(found):
    parts = [capjax.survey_acoustic(resample=name) for name in ("acoustic", "hauls")]
    cvs = [part.estimate.totals["cv"] for part in parts]
    np.testing.assert_allclose(np.hypot(*cvs), found.estimate.totals["cv"], rtol=0.06)
    assert all(paper.warned(part, "only part of the uncertainty") for part in parts)


def test_a_resample_equals_super_individuals_of_repeated_hauls():
    times = np.array([2.0, 0, 0, 1, 3, 0, 1, 0])
    with jax.enable_x64(True):
        inputs = read_inputs(Reader(capjax.AcousticSettings(haul_weights="equal")))
        arrays = inputs.survey.acoustic
        hauls = arrays.strata.hauls[0]
        numbers = np.array(
            jax.jit(acoustic.allocation)(arrays, hauls, times, 1e6).with_key(arrays.key).numbers
        )

    every = bundled("survey/simulated_fish.csv").query("year == 2021 and haul <= 64")
    fish = pd.concat(
        every[every["haul"] == haul] for haul in np.repeat(range(1, 9), times.astype(int))
    )
    # Every haul has as many fish, so with equal weights each fish stands for the same number.
    each = 1e-3 / (4 * np.pi * 10**-7.4 * (fish["length_cm"] + 0.25) ** 1.91).sum()
    expected = np.zeros_like(numbers)
    for (_, length), alike in fish.groupby(["haul", "length_cm"]):
        levels = (alike, fish[fish["length_cm"] == length], every[every["length_cm"] == length])
        ages = next(level["age"] for level in levels if level["age"].notna().any())
        for age, share in ages.value_counts(normalize=True).items():
            expected[int(age) - 1, int(2 * length) - inputs.grid.first] += each * len(alike) * share
    np.testing.assert_allclose(numbers, expected, atol=1e-14)


@pytest.mark.parametrize("size", [5, 40])
def test_resamples_are_multinomial_within_strata(size):
    sample = survey.Sample(
        np.array([size, 3, 2, 0], np.int32), np.array([size - 1, 3, 0, 0], np.int32)
    )
    draw = jax.jit(jax.vmap(lambda at: survey.resample(Stream.of(1, at), "units", sample, size)))
    times = np.array(draw(np.arange(20_000)))
    assert (times.sum(axis=2) == [size - 1, 3, 2, 0]).all()
    assert not times[:, 1, 3:].any() and (times[:, 2, :2] == 1).all()
    np.testing.assert_allclose(times[:, 0].mean(axis=0), 1 - 1 / size, atol=0.03)
    np.testing.assert_allclose(times[:, 0].var(axis=0), (1 - 1 / size) ** 2, atol=0.05)
    assert abs(np.corrcoef(times[:, 0, 0], times[:, 1, 0])[0, 1]) < 0.03


def test_a_replicate_keeps_float32_and_has_finite_gradients():
    options = paper.survey(acoustic=paper.cell(2, "transect", 1))
    with jax.enable_x64(True):
        arrays = cast(read_inputs(Reader(capjax.AcousticSettings(**options))).survey, np.float32)
        stream = Stream.of(0, 0, jnp.float32)

        def maturing(arrays):
            return survey_bootstrap.replicate(arrays, stream)["acoustic"].maturing.sum()

        with jax.numpy_dtype_promotion("strict"):
            value, gradient = jax.jit(jax.value_and_grad(maturing, allow_int=True))(arrays)
    assert value.dtype == np.float32 and value > 0
    assert all(np.isfinite(x).all() for x in jax.tree.leaves(gradient) if x.dtype == np.float32)
    area = np.array(gradient.acoustic.strata.area) @ arrays.acoustic.strata.area
    assert area == pytest.approx(float(value), rel=1e-5)


def test_the_saved_tables_feed_the_advice(found, tmp_path, answer):
    tables = found.save(tmp_path) / "tables"
    advise = ("advise", "barents", "--cmax", PAIR["cmax"], "--chalf", PAIR["chalf"])
    by_table = answer(*advise, "--survey", tables / "survey.csv")
    assert by_table["survey_year"] == 2021
    assert by_table["maturing_biomass_kt"] == pytest.approx(found.maturing_biomass_kt)

    by_replicates = answer(*advise, "--survey-replicates", tables / "replicates.csv")
    total = found.estimate.total("maturing_biomass_kt")
    assert by_replicates["maturing_biomass_kt"] == pytest.approx(total["bootstrap_mean"])
    ours = found.tables()["maturing_at_age"].frame.set_index("age")["cv"]
    for row in by_replicates["maturing_by_age"]:
        assert row["cv"] == pytest.approx(ours[row["age"]], rel=1e-3)
    for advice in (by_table, by_replicates):
        assert any("simulated" in warning for warning in advice["warnings"])


def test_the_correlation_between_ages_costs_quota(found):
    shuffled = found.replicates.copy()
    random = np.random.default_rng(0)
    shuffled["maturing_biomass_kt"] = shuffled.groupby("age")["maturing_biomass_kt"].transform(
        random.permutation
    )
    kept, broken = (
        capjax.advise_barents(survey_replicates=table, **PAIR).tac_kt
        for table in (found.replicates, shuffled)
    )
    assert found.estimate.correlation.set_index("age").loc["2", "age_3"] > 0.3
    assert kept < broken


def test_staged_replicates_feed_the_icelandic_advice():
    squares = {"acoustic": lambda table: table.assign(square=["x", "y", "y", "x", "y"], nasc=3e4)}
    staged = capjax.survey_acoustic(**paper.survey(stock="iceland", **squares))
    mean = staged.estimate.total("maturing_biomass_kt")["bootstrap_mean"]
    advice = capjax.advise_iceland(winter_replicates=staged.replicates).to_dict()
    assert advice["biomass_kt"] == pytest.approx(mean)
    assert 0 < advice["tac_kt"] < mean
