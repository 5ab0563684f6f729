import jax
import numpy as np
import pytest

import capjax
from bench.jobs import transfers
from capjax.studies.doctor import comparison
from capjax_kernels.engine import Plan, collect, program
from tests.core import jobs
from tests.core.support import ADVICE, assert_same_advice, finished

HAS_GPU = any(device.platform == "gpu" for device in jax.devices())
PAIR = {"cmax": 0.1513, "chalf": 0.01072}


@pytest.mark.slow
def test_one_two_and_four_devices_with_other_blocks_give_the_same(start):
    one, *several = finished(start(jobs.__file__, JAX_NUM_CPU_DEVICES="4", JAX_PLATFORMS="cpu"))
    assert one["quota"] == int(np.sort(one["draws"])[500])
    assert one["rows"] == (np.floor(np.log2(np.arange(1, 1002))) + 1).tolist()
    for other in several:
        np.testing.assert_allclose(other["draws"], one["draws"], rtol=1e-12)
        assert (other["quota"], other["rows"]) == (one["quota"], one["rows"])


@pytest.mark.slow
def test_the_advice_on_four_devices_is_that_on_one(start, answer):
    flags = (*ADVICE, "--replicates", 100_003, "--device", "cpu")
    split = start("-m", "capjax", *flags, "--devices", 4, "--json")
    expected = answer(*flags)
    assert_same_advice(finished(split), expected)


def test_float32_gives_the_advice_of_float64():
    single, double = (capjax.advise_barents(**PAIR, precision=bits) for bits in (32, 64))
    assert single.tac_kt == double.tac_kt
    np.testing.assert_allclose(single.monthly["q05_kt"], double.monthly["q05_kt"], rtol=1e-4)
    assert not single.monthly.equals(double.monthly)


def test_blocks_grow_to_suit_a_devices_memory(monkeypatch):
    sizes, compile_ = [], program.compiled
    monkeypatch.setattr(
        program, "compiled", lambda task, *rest: sizes.append(task.size) or compile_(task, *rest)
    )
    plan = Plan(5000, block=16, blocks_per_call=2)
    expected = collect(jobs.critical, 150.0, plan)
    for limit, fits in ((1, [16]), (2**17, [64, 128, 256, 512]), (2**40, [4096])):
        monkeypatch.setattr(program, "memory_limit", lambda _, limit=limit: limit)
        np.testing.assert_allclose(collect(jobs.critical, 150.0, plan), expected, atol=1e-3)
        assert sizes[-1] in fits


@pytest.mark.parametrize("replicates", [1, 17, 1025, 70_001])
def test_little_more_than_the_results_is_copied_from_a_device(replicates):
    plan, found = Plan(replicates, block=16), []
    copied, results = transfers.counted(lambda: found.append(collect(jobs.critical, 150.0, plan)))
    assert results == found[0].nbytes <= copied < 1.25 * results
    np.testing.assert_allclose(found[0], collect(jobs.critical, 150.0, plan), atol=1e-3)


@pytest.mark.skipif(HAS_GPU, reason="there is a GPU")
def test_a_gpu_that_is_not_there_is_an_error(command):
    code, out, err = command(*ADVICE, "--device", "gpu")
    assert (code, out) == (2, "") and "finds no GPU" in err


def test_more_devices_than_there_are_is_an_error():
    with pytest.raises(capjax.InputError, match="--devices 200: JAX finds"):
        capjax.advise_barents(**PAIR, devices=200)


def test_the_doctor_names_each_device_and_version(answer):
    found = answer("doctor")
    assert found["versions"]["jax"] == jax.__version__
    assert (found["devices"][0]["device"], found["devices"][0]["works"]) == ("cpu", True)
    assert found["warnings"] == []


def test_the_doctor_says_which_device_failed(command, monkeypatch):
    monkeypatch.setattr("capjax.studies.doctor.study.collect", lambda *_: np.full(3, np.nan))
    code, out, _ = command("doctor", "--json")
    assert code == 1 and "The CPU numbered 0 does not" in out


@pytest.fixture
def short_trial(monkeypatch):
    trial = comparison.TRIALS[0]._replace(options=PAIR | {"replicates": 1000})
    monkeypatch.setattr(comparison, "TRIALS", (trial,))


def test_the_doctor_compares_answers_and_times(answer, short_trial):
    double, single = answer("doctor", "--compare")["comparison"]
    assert (double["precision"], single["precision"]) == (64, 32)
    assert double["difference"] < 1e-9 < single["difference"] < 1e-4
    assert single["times_as_fast"] == pytest.approx(
        single["cpu_seconds"] / single["device_seconds"]
    )


def test_the_doctor_fails_a_device_that_keeps_three_digits(command, short_trial, monkeypatch):
    def three_digits(tree, dtype, cast=program.cast):
        return cast(cast(tree, np.float16) if dtype == np.float32 else tree, dtype)

    monkeypatch.setattr(program, "cast", three_digits)
    code, out, _ = command("doctor", "--compare")
    assert code == 1 and "In float32, 'advise barents' does not" in out and "In float64" not in out


def test_a_number_that_is_missing_is_the_largest_change():
    expected = {"a": [200.0, 0.5], "b": 1.0, "c": "text"}
    found = list(comparison.changes({"a": [202.0, 0.75], "b": None}, expected))
    assert found == [(0.01, "a"), (0.25, "a"), (np.inf, "b")]


@pytest.mark.gpu
@pytest.mark.skipif(not HAS_GPU, reason="JAX finds no GPU")
@pytest.mark.tuned
def test_a_gpu_gives_the_cpus_fit_and_advice():
    fits = [capjax.fit_consumption(bootstrap=500, device=kind) for kind in ("gpu", "cpu")]
    assert fits[0].estimates == pytest.approx(fits[1].estimates, rel=1e-5)
    assert fits[0].bootstrap.standard_errors == pytest.approx(
        fits[1].bootstrap.standard_errors, rel=1e-3
    )
    gpu, cpu = (capjax.advise_barents(**PAIR, device=kind).to_dict() for kind in ("gpu", "cpu"))
    assert_same_advice(gpu, cpu)
