import errno
import hashlib
import itertools
import json
from dataclasses import replace
from pathlib import Path

import pytest

from capjax.core.errors import InputError
from capjax.studies.init.study import init


def test_a_folder_holds_report_figures_tables_and_the_record(toy, tmp_path, snapshot):
    result = replace(toy(seed=7), drawn=True)
    folder = result.save(tmp_path / "a" / "b")
    files = {name: content for name, content in snapshot(folder).items() if content}
    run = json.loads(files.pop("run.json"))
    assert set(files) == {
        *("report.html", "result.json", "tables/scenarios.csv"),
        *("figures/fan.png", "figures/fan.svg", "stored-inputs/cod.csv", "stored-inputs/guess.csv"),
    }
    assert run["files"] == {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    assert (run["format_version"], run["seed"], run["settings"]["escapement_kt"]) == (1, 7, 200)
    assert run["inputs"]["guess"]["standing"] == "assumed"
    assert run["devices"] and "jax" in run["versions"]
    assert files["stored-inputs/cod.csv"] == result.record.inputs["cod"].content
    assert json.loads(files["result.json"]) == result.to_dict()


def test_a_new_run_removes_stale_files_and_no_others(toy, tmp_path, snapshot):
    init(tmp_path)
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "mine.csv").write_text("mine")
    own = snapshot(tmp_path)
    toy(profile=True).save(tmp_path)
    assert (tmp_path / "tables" / "profile.csv").exists()
    toy().save(tmp_path)
    assert not (tmp_path / "tables" / "profile.csv").exists()
    assert own.items() <= snapshot(tmp_path).items()


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("name", ["report.html", "run.json", "tables/scenarios.csv"])
def test_a_users_file_or_edit_is_never_overwritten(toy, tmp_path, snapshot, name, earlier):
    if earlier:
        toy().save(tmp_path)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match=Path(name).name):
        toy().save(tmp_path)
    assert snapshot(tmp_path) == before


def test_a_record_cannot_claim_files_outside_a_run(toy, tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    record = toy().save(tmp_path / "out") / "run.json"
    run = json.loads(record.read_text())
    run["files"]["tables/../../thesis.txt"] = hashlib.sha256(b"mine").hexdigest()
    record.write_text(json.dumps(run))
    with pytest.raises(InputError, match="not a capjax run record"):
        toy().save(tmp_path / "out")
    assert (tmp_path / "thesis.txt").read_text() == "mine"


def test_a_full_disk_leaves_the_earlier_run(toy, tmp_path, snapshot, monkeypatch):
    before = snapshot(toy().save(tmp_path))
    calls = itertools.count()

    def fsync(_):
        if next(calls) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", fsync)
    with pytest.raises(OSError, match="No space"):
        toy(seed=1).save(tmp_path)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("after_the_move", [False, True])
def test_an_interrupt_at_any_move_leaves_the_earlier_run(
    toy, tmp_path, snapshot, monkeypatch, after_the_move
):
    monkeypatch.setattr("os.fsync", lambda _: None)
    before = snapshot(toy().save(tmp_path))
    later = toy(seed=1, profile=True)
    move = Path.replace
    for fatal in range(6 + 7):
        calls = itertools.count()

        def interrupted(source, target, fatal=fatal, calls=calls):
            now = next(calls) == fatal
            if after_the_move or not now:
                move(source, target)
            assert_consistent(tmp_path)
            if now:
                raise KeyboardInterrupt

        monkeypatch.setattr(Path, "replace", interrupted)
        with pytest.raises(KeyboardInterrupt):
            later.save(tmp_path)
        assert snapshot(tmp_path) == before


def assert_consistent(folder):
    """What a killed process would leave: files of one run, and a report only with all of them."""
    present = {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.rglob("*.*")
        if path.is_file() and path.name != "run.json"
    }
    if present:
        listed = json.loads((folder / "run.json").read_text())["files"]
        assert present.items() <= listed.items()
        assert "report.html" not in present or present == listed
