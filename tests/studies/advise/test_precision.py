"""The integrated quota against plain counting, and the precision that is asked of it."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import capjax
from capjax.core import result_cache

FEEDING = {"cmax": 0.1513, "chalf": 0.01072}
RANDOM = np.random.default_rng(0)
REPLICATES = pd.DataFrame({"maturing_biomass_kt": 1300 * RANDOM.lognormal(0, 0.17, 300)})
CURVES = pd.DataFrame({"p1": RANDOM.uniform(2, 4, 50), "p2": RANDOM.normal(13.9, 0.1, 50)})


@pytest.mark.parametrize(
    ("advise", "options"),
    [
        (capjax.advise_barents, {"survey_replicates": REPLICATES, "cod_year": 2021}),
        (capjax.advise_barents, {"maturation_replicates": CURVES, "scale": [1.0, 1.1, 1.4]}),
        (capjax.advise_barents, {"cod_mortality": True, "catch_taken_kt": {"nov": 30, "jan": 20}}),
        (capjax.advise_barents, {"maturing_biomass_kt": 700, "survey_date": "2021-02-20"}),
        (capjax.advise_iceland, {"autumn_extra_cv": 0.3, "feeding_draws": "normal"}),
        (capjax.advise_iceland, {"winter_replicates": REPLICATES}),
        (capjax.advise_iceland, {"autumn_replicates": REPLICATES, "winter_kt": [900, 1100]}),
    ],
    ids=lambda given: "+".join(given) if isinstance(given, dict) else given.__name__,
)
@pytest.mark.slow
def test_integrating_agrees_with_counting(advise, options):
    options = {**options, **(FEEDING if advise is capjax.advise_barents else {}), "catch_kt": 400}
    found, counted = advise(**options), advise(**options, method="count", replicates=300_000)
    assert found.tac_standard_error_kt <= 0.3 and found.remaining_kt > 0
    assert found.tac_kt == pytest.approx(counted.tac_kt, abs=1 + 3 * counted.tac_standard_error_kt)
    np.testing.assert_allclose(found.scenarios["risk"], counted.scenarios["risk"], atol=0.003)
    quantiles = [each.scenarios.filter(like="ssb_") for each in (found, counted)]
    np.testing.assert_allclose(*quantiles, atol=7)


@pytest.mark.tuned
@pytest.mark.slow
def test_the_default_advice_does_not_move_with_the_seed():
    runs = [capjax.advise_barents(seed=seed) for seed in range(6)]
    assert np.ptp([run.tac_kt for run in runs]) <= 1
    assert all(0.1 < run.tac_standard_error_kt <= 0.3 for run in runs)
    assert len({capjax.advise_iceland(seed=seed).tac_kt for seed in range(6)}) == 1


@pytest.mark.tuned
@pytest.mark.slow
def test_a_smaller_error_takes_more_refits_and_a_set_number_is_told_to_fall_short(answer):
    found = answer("advise", "barents", "--standard-error", 0.15)
    assert found["tac_standard_error_kt"] <= 0.15 and found["feeding"]["pairs"] > 10_000
    held = capjax.advise_barents(standard_error_kt=0.15, bootstrap=200)
    assert held.feeding["pairs"] == 200 and "not the 0.15 that you asked for" in held.warnings[-1]


def test_a_smaller_error_takes_more_replicates_unless_their_number_is_given():
    found = capjax.advise_barents(**FEEDING, standard_error_kt=0.01)
    assert found.tac_standard_error_kt <= 0.01 and found.to_dict()["replicates"] > 100_000
    assert capjax.advise_iceland(winter_replicates=REPLICATES, replicates=5000).replicates == 5000
    for clash in ({"replicates": 5000}, {"method": "count"}):
        with pytest.raises(capjax.InputError, match="cannot be combined"):
            capjax.advise_iceland(standard_error_kt=0.1, **clash)


def test_the_former_number_of_refits_may_still_stand_beside_given_feeding():
    assert capjax.BarentsSettings(**FEEDING, bootstrap=1000).cmax == 0.1513
    with pytest.raises(ValueError, match="cannot be combined with --bootstrap"):
        capjax.BarentsSettings(**FEEDING, bootstrap=2000)


def test_a_kept_result_serves_only_its_own_inputs_and_a_damaged_one_is_redone(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(result_cache, "_folder", lambda: tmp_path)
    calls = []

    def square(x):
        result_cache._recent.clear()
        return result_cache.remembered(["square", x], lambda: calls.append(x) or x * x)

    assert [square(0.1), square(0.1), square(0.2)] == [0.1 * 0.1, 0.1 * 0.1, 0.2 * 0.2]
    assert calls == [0.1, 0.2]
    for entry in tmp_path.iterdir():
        entry.write_bytes(entry.read_bytes()[:-1] + b"7")
    assert [square(0.1), square(0.1)] == [0.1 * 0.1] * 2 and calls == [0.1, 0.2, 0.1]


def test_kept_refits_bring_their_warnings_and_follow_the_table():
    from tests.support import bundled

    table = bundled("barents/consumption.csv")
    spoiled = table.assign(consumption_mt=table["consumption_mt"].where(table.index != 20, 2.5))
    runs = [
        capjax.advise_barents(consumption=each, bootstrap=0, replicates=5000)
        for each in (spoiled, spoiled, table)
    ]
    assert runs[0].to_dict() == runs[1].to_dict() and "of the misfit" in str(runs[1].unusual)
    assert runs[2].feeding["estimates"] != runs[1].feeding["estimates"] and not runs[2].unusual


def test_use_cache_keeps_programs_even_after_jax_has_compiled(tmp_path, monkeypatch):
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR")
    monkeypatch.delenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    program = (
        "import capjax, jax; jax.jit(abs)(1.0); assert not jax.config.jax_compilation_cache_dir\n"
        "folder = capjax.use_cache(); jax.jit(lambda x: x + 1)(1.0); assert list(folder.iterdir())"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
