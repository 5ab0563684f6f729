import hashlib
import json

import pytest

from capjax.core.errors import InputError
from capjax.studies.rerun.study import rerun


def edit_record(folder, change):
    run = json.loads((folder / "run.json").read_text())
    change(run)
    (folder / "run.json").write_text(json.dumps(run))


def rewrite(folder, name, content):
    """Makes the folder look as if an earlier release had written `content`."""
    (folder / name).write_bytes(content)
    sha256 = hashlib.sha256(content).hexdigest()

    def rehash(run):
        run["files"][name] = sha256
        for stored in run["inputs"].values():
            if stored["file"] == name:
                stored["sha256"] = sha256

    edit_record(folder, rehash)


def test_a_run_matches_after_its_inputs_have_gone(toy, tmp_path):
    cod = tmp_path / "cod.csv"
    cod.write_text("year\n2021\n")
    folder = toy(cod=cod, cv="0.1,0.2", fix="a=1", response=3, years="3-9").save(tmp_path / "out")
    cod.unlink()
    edit_record(folder, lambda run: run["settings"].update(devices=64))
    edit_record(folder, lambda run: run["versions"].update(jax="0.1"))
    outcome = rerun(folder)
    assert outcome.matches
    assert outcome.result.to_dict()["sizes"]["cod"] == 10
    assert "used jax 0.1" in outcome.notes[0]
    assert "1e-06 relative" in repr(outcome)


def test_stored_copies_and_settings_stand_in_for_those_of_a_later_release(toy, tmp_path):
    toy().save(tmp_path)
    rewrite(tmp_path, "stored-inputs/guess.csv", b"old")
    edit_record(tmp_path, lambda run: run["settings"].update(risk_limit=0.1))
    outcome = rerun(tmp_path)
    guess = outcome.result.record.inputs["guess"]
    assert (guess.content, guess.setting, guess.bundled) == (b"old", "guess", True)
    assert outcome.result.record.settings.risk_limit == 0.1
    assert "the stored copy was used" in outcome.notes[0]
    assert "assumed" in outcome.warnings[0]
    assert "bundled, assumed" in (outcome.result.save(tmp_path) / "report.html").read_text("utf-8")


def test_differences_beyond_the_tolerance_are_named(toy, tmp_path):
    stored = toy().to_dict()
    toy().save(tmp_path)
    stored["scenarios"][0]["risk"] *= 1 + 1e-8
    stored["scenarios"][1]["risk"] = 0.05
    stored["echo"]["years"].pop()
    rewrite(tmp_path, "result.json", json.dumps(stored).encode())
    outcome = rerun(tmp_path)
    assert outcome.differences == (
        ("echo.years (length)", 2, 3),
        ("scenarios[1].risk", 0.05, 0.04987),
    )
    assert "does NOT match" in repr(outcome) and "0.04987" in repr(outcome)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda out: (out / "stored-inputs/cod.csv").write_text("x"), "cod.csv has changed"),
        (lambda out: (out / "stored-inputs/cod.csv").unlink(), "cannot be repeated"),
        (lambda out: (out / "result.json").write_text("{}"), "result.json has changed"),
        (lambda out: (out / "run.json").unlink(), "has no run.json"),
        (lambda out: (out / "run.json").write_text("{"), "not JSON"),
        (lambda out: (out / "run.json").write_text("[]"), "not a capjax run record"),
        (lambda out: (out / "run.json").write_text('{"format_version": 2}'), "newer capjax"),
        (lambda out: edit_record(out, lambda run: run.update(command="x")), "no command 'x'"),
        (lambda out: edit_record(out, lambda run: run["settings"].update(x=1)), "named 'x'"),
        (
            lambda out: edit_record(out, lambda run: run["inputs"]["cod"].update(file="../a")),
            "inputs.cod.file",
        ),
    ],
)
def test_a_damaged_or_newer_folder_is_refused(toy, tmp_path, damage, message):
    damage(toy().save(tmp_path))
    with pytest.raises(InputError, match=message):
        rerun(tmp_path)
