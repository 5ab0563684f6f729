import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import capjax
from capjax.core.checkpoints import CheckpointFolder
from capjax_kernels.engine import Plan, collect, summarise
from tests.core.support import ADVICE, wait_for_progress
from tests.support import bundled

PAIR = {"cmax": 0.1513, "chalf": 0.01072, "replicates": 1000}


def model(level, stream):
    return {"stock": level * stream.uniform("stock", (2,))}


def stop_half_way(done, total):
    if done > total / 2:
        raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("job", "numbers"),
    [(collect, lambda x: [x]), (summarise, lambda x: [x.total, x.counts])],
    ids=["collect", "summarise"],
)
def test_an_interrupted_job_does_only_the_rest(tmp_path, job, numbers):
    plan = Plan(50_001, block=500, blocks_per_call=10)
    kept = plan._replace(checkpoints=CheckpointFolder(tmp_path, 0, writes=True))
    with pytest.raises(KeyboardInterrupt):
        job(model, 2.0, kept._replace(progress=stop_half_way))
    seen = []
    resumed = job(model, 2.0, kept._replace(progress=lambda done, _: seen.append(done)))
    assert seen[0] == 35_000
    np.testing.assert_equal(numbers(resumed["stock"]), numbers(job(model, 2.0, plan)["stock"]))


def test_the_progress_of_a_changed_model_or_a_damaged_file_is_not_used(tmp_path):
    def changed(level, stream):
        return {"stock": model(level, stream)["stock"] + 1}

    changed.__name__ = model.__name__
    plan = Plan(100, block=500, blocks_per_call=10, checkpoints=CheckpointFolder(tmp_path, 0, True))
    before = collect(model, 2.0, plan)["stock"]
    (saved,) = tmp_path.iterdir()
    np.testing.assert_allclose(collect(changed, 2.0, plan)["stock"], before + 1, rtol=1e-6)
    saved.write_bytes(saved.read_bytes()[:200])
    np.testing.assert_array_equal(collect(model, 2.0, plan)["stock"], before)


@pytest.mark.parametrize("kind", ["number", "array", "inner jit", "callback"])
def test_an_edit_to_a_models_tail_alone_starts_the_job_again(tmp_path, kind):
    def with_limit(limit):
        limits = np.r_[np.zeros(2000), limit, np.zeros(2000)]
        is_below = {
            "number": lambda u: u < limit,
            "array": lambda u: u < jnp.max(limits),
            "inner jit": jax.jit(lambda u: u < jnp.max(limits)),
            "callback": lambda u: jax.pure_callback(
                lambda u: u < limit, u < 0, u, vmap_method="expand_dims"
            ),
        }[kind]
        return lambda _, stream: is_below(stream.uniform("stock"))

    draws = collect(lambda _, stream: stream.uniform("stock"), None, Plan(10_000))
    assert draws[:16].min() > 0.01
    for limit in (0.01, 0.002):
        folder = CheckpointFolder(tmp_path, 0, writes=True)
        found = collect(with_limit(limit), None, Plan(10_000, checkpoints=folder))
        assert found.tolist() == (draws < limit).tolist() and not folder.resumed


def test_a_job_goes_on_in_blocks_of_another_size(tmp_path):
    first, second = (CheckpointFolder(tmp_path, 0, writes=True) for _ in range(2))
    collect(model, 2.0, Plan(100, block=500, blocks_per_call=10, checkpoints=first))
    collect(model, 2.0, Plan(100, block=7, checkpoints=second))
    assert second.resumed and not first.resumed


def damaged(content):
    """The content with each byte changed in turn, and cut short at every length."""
    for place in range(len(content)):
        yield content[:place]
        for bits in (0x02, 0x55):
            yield content[:place] + bytes([content[place] ^ bits]) + content[place + 1 :]


def test_a_stage_is_done_again_whichever_byte_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    folder = CheckpointFolder(tmp_path, 0, writes=True)
    plan = Plan(4, block=4, blocks_per_call=1, checkpoints=folder)
    expected = collect(model, 2.0, plan)["stock"]
    (path,) = tmp_path.iterdir()
    whole, shortened = folder.load(path.stem), 0
    for content in damaged(path.read_bytes()):
        path.write_bytes(content)
        if (arrays := folder.load(path.stem)) is not None:
            np.testing.assert_equal(arrays, whole[: len(arrays)])
            if len(arrays) < len(whole):
                shortened += 1
                np.testing.assert_array_equal(collect(model, 2.0, plan)["stock"], expected)
    assert shortened


def test_a_damaged_array_header_does_not_give_a_shorter_array(tmp_path):
    folder = CheckpointFolder(tmp_path, 0, writes=True)
    folder.save("job", [np.arange(9000.0)])
    path = tmp_path / "job.npz"
    path.write_bytes(path.read_bytes().replace(b"(9000,)", b"(1000,)"))
    assert folder.load("job") is None


def test_a_record_is_written_again_whichever_byte_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    folder, path = CheckpointFolder(tmp_path, 0, writes=True), tmp_path / "checkpoint.json"
    claim = ("advise barents", {"seed": 1, "cv": [0.2]}, {"cod": "12ab"})
    folder.claim(*claim)
    whole = path.read_bytes()
    for content in (*damaged(whole), bytes(len(whole))):
        path.write_bytes(content)
        folder.claim(*claim)
        assert json.loads(path.read_bytes()) == json.loads(whole), content


def test_advice_is_the_same_after_all_of_its_checkpoint_is_damaged(tmp_path):
    expected = capjax.advise_barents(**PAIR, checkpoint=tmp_path).to_dict()
    for path in tmp_path.glob("*.npz"):
        content = bytearray(path.read_bytes())
        content[content.find(b"PK\x01\x02") + 10] ^= 0x55
        path.write_bytes(content)
    (tmp_path / "checkpoint.json").write_bytes(b"\xff noise")
    assert capjax.advise_barents(**PAIR, checkpoint=tmp_path).to_dict() == expected
    assert "Went on from" in str(capjax.advise_barents(**PAIR, checkpoint=tmp_path).to_dict())


@pytest.mark.tuned
@pytest.mark.slow
def test_a_killed_run_goes_on_to_the_same_result(tmp_path, start, answer):
    flags = (*ADVICE, "--replicates", 3_000_000)
    keeping = ("--checkpoint", tmp_path, "--checkpoint-seconds", 0)
    doomed = start("-m", "capjax", *flags, *keeping)
    wait_for_progress(tmp_path, doomed)
    doomed.kill()
    assert doomed.communicate()[0] == ""
    resumed, whole = answer(*flags, *keeping), answer(*flags)
    assert resumed.pop("notes")[1].startswith("Went on from the checkpoint") and whole.pop("notes")
    assert resumed == whole


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": 1}, "another --seed"),
        ({"cod": bundled("barents/cod.csv").replace({0.406025: 0.5})}, "another --cod"),
    ],
)
def test_a_checkpoint_from_other_inputs_is_refused_and_kept(tmp_path, change, cause):
    capjax.advise_barents(**PAIR, checkpoint=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(capjax.InputError, match=cause):
        capjax.advise_barents(**PAIR | change, checkpoint=tmp_path)
    with pytest.raises(capjax.InputError, match="from a run with 'advise barents'"):
        capjax.fit_consumption(checkpoint=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_named_default_is_not_replaced_by_the_checkpoints_value(tmp_path, command):
    folder = CheckpointFolder(tmp_path, 0, writes=True)
    folder.claim("advise barents", {"method": "count"}, {})
    with pytest.raises(capjax.InputError, match="another --method"):
        capjax.advise_barents(**PAIR, method="integrate", checkpoint=tmp_path)
    code, _, err = command(*ADVICE, "--method", "integrate", "--checkpoint", tmp_path)
    assert code == 2 and "another --method" in err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"format_version": 2}, "newer format"),
        ([], "not a capjax checkpoint"),
        ({"epoch": 3}, "not a capjax checkpoint"),
    ],
)
def test_a_record_that_cannot_be_read_is_refused(tmp_path, content, cause):
    (tmp_path / "checkpoint.json").write_text(json.dumps(content))
    with pytest.raises(capjax.InputError, match=cause):
        capjax.advise_barents(**PAIR, checkpoint=tmp_path)
