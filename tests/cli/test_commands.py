import errno
import re
from pathlib import Path

import pytest


def test_flags_reach_the_settings(capjax):
    run = capjax(
        "advise toy --json --escapement 150 --catch 1 --catch 2 --cv 0.1,0.2 --years 3-5 "
        "--fix a=1 --fix b=-2 --response 3 --profile --risk-limit 0.1 --seed 4"
    )
    expected = {
        **{"escapement_kt": 150, "catch_kt": [1, 2], "cv": [0.1, 0.2], "years": [3, 4, 5]},
        **{"fix": {"a": 1, "b": -2}, "response": 3, "profile": True, "risk_limit": 0.1, "seed": 4},
    }
    assert (run.code, run.err) == (0, "")
    assert {name: run.json["echo"][name] for name in expected} == expected


def test_help_comes_from_the_settings_class(capjax):
    text = re.sub(r"\s+", " ", capjax("advise toy --help").out)
    parts = [
        "Advise on a toy stock. It draws nothing.",
        "--json",
        "--cod FILE The cod table. [default: the bundled barents/cod.csv]",
        "which is assumed",
        "--escapement KT Biomass to leave. [default: 200]",
        "--catch KT [may be repeated]",
        "--cv X[,X..]",
        "[default: 2004-2006]",
        "--response 2|3",
        "--seed N",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_help_lists_every_command_and_version_is_known(capjax):
    listed = re.findall(r"(?m)^  (\w+(?: \w+)?)  ", capjax("--help").out.split("Commands:")[1])
    assert listed == ["advise toy", "solo", "init", "rerun", "change", "doctor", "completion"]
    assert "toy  Advise on a toy stock." in capjax("advise --help").out
    assert re.fullmatch(r"capjax \d\S+\n", capjax("--version").out)
    assert "Commands:" in capjax("").err


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("advise cod", 2, "Choose from: toy"),
        ("solo --escapment 1", 2, "--escapement"),
        ("solo --risk-limit 2", 2, "--risk-limit '2'"),
        ("solo --escapement nan", 2, "--escapement 'nan'"),
        ("solo --response 4", 2, "2 or 3"),
        ("solo --cod absent.csv", 2, "absent.csv"),
        ("solo --config absent\x1b.toml", 2, r"absent\x1b.toml"),
        ("solo --out=", 2, "empty"),
        ("rerun nowhere", 2, "has no run.json"),
        ("init", 2, "DIR"),
        ("solo --outcome error --json", 3, "the toy fit failed"),
    ],
)
def test_an_error_is_one_line_on_stderr(capjax, line, code, message):
    run = capjax(line)
    assert (run.code, run.out, run.err.count("\n")) == (code, "", 1)
    assert message in run.err


def test_an_unsound_result_is_printed_and_saved_with_exit_3(capjax):
    run = capjax("solo --outcome unidentified --out out --json")
    assert (run.code, run.json["command"]) == (3, "advise toy")
    assert Path("out/report.html").exists()


@pytest.mark.parametrize("out", ["report.html", "report.html/below", "."])
def test_an_unusable_out_is_refused_before_the_calculation(capjax, out):
    Path("report.html").write_text("mine", encoding="utf-8")
    run = capjax(f"solo --outcome error --out {out}")
    assert run.code == 2
    assert "report.html" in run.err


def test_bad_input_leaves_no_folder(capjax):
    assert capjax("solo --cod absent.csv --out a/b").code == 2
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("failure", "code", "message"),
    [
        (OSError(errno.ENOSPC, "No space left"), 1, "nothing was saved in out: No space left"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_the_answer_outlives_a_failed_save(capjax, monkeypatch, failure, code, message):
    def fsync(_):
        raise failure

    monkeypatch.setattr("os.fsync", fsync)
    run = capjax("solo --out out")
    assert run.code == code
    assert "64 kt" in run.out and message in run.err
    assert not list(Path("out").iterdir())


def test_progress_shows_on_a_terminal_only(capjax, monkeypatch):
    assert capjax("solo").err == ""
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    run = capjax("solo --json")
    assert "Toy [bold]stage" in run.err
    assert run.json["command"] == "advise toy"


def test_init_run_and_rerun(capjax):
    config = capjax("init work --json").json["configs"]["advise toy"]
    run = capjax(f"advise toy --config work/{config} --out work --json")
    assert run.json["scenarios"] == capjax("advise toy --json").json["scenarios"]
    again = capjax("rerun work --json --out again")
    assert (again.code, again.json["matches"]) == (0, True)
    assert Path("again/report.html").exists()
    assert capjax("rerun work --out work/.").code == 2

    record = Path("work/run.json")
    record.write_text(
        record.read_text(encoding="utf-8").replace('"escapement_kt": 200', '"escapement_kt": 100'),
        encoding="utf-8",
    )
    differing = capjax("rerun work")
    assert differing.code == 3
    assert "scenarios[0].ssb_q05_kt" in differing.out
