from pathlib import Path
from typing import Annotated, Literal

import click
import pytest

from capjax.cli.config import read_config
from capjax.cli.flags import as_flags
from capjax.core.options import options_of
from capjax.core.settings import Flag, Settings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_config_is_read_however_it_was_saved(capjax, encoding):
    Path("work").mkdir()
    Path("work/torsk-ø.csv").write_bytes(b"year\n2021\n")
    text = 'cod = "torsk-ø.csv"\r\nescapement = 150\r\nrisk-limit = 0.1\r\ncatch_kt = [1, 2]\r\n'
    Path("work/a.toml").write_bytes(text.encode(encoding))
    answer = capjax("solo --config work/a.toml --json").json
    assert answer["sizes"]["cod"] == 10
    assert [answer["echo"][name] for name in ("escapement_kt", "risk_limit", "catch_kt")] == [
        *(150, 0.1, [1, 2])
    ]


def test_flags_win(capjax):
    Path("a.toml").write_text(
        "seed = 5\nprofile = true\ncatch = [1, 2]\nresponse = 3", encoding="utf-8"
    )
    echo = capjax("solo --config a.toml --seed 0 --no-profile --catch 9 --json").json["echo"]
    assert (echo["seed"], echo["profile"], echo["catch_kt"], echo["response"]) == (0, False, [9], 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"escapment = 1", "did you mean 'escapement'"),
        (b"escapement = 1\nescapement_kt = 2", "are the same setting"),
        (b"escapement = true", "takes KT"),
        (b"cod = 3", "name of a file"),
        (b"risk_limit = 0,05", "line 1"),
        (rb'cod = "C:\data\cod.csv"', "Write paths with /"),
        (b"# \xf8", "save it as UTF-8"),
        pytest.param(b"#" * 1_000_001, "too large", id="huge"),
    ],
)
def test_a_bad_config_is_named_with_the_cause(capjax, content, message):
    Path("a.toml").write_bytes(content)
    run = capjax("solo --config a.toml")
    assert run.code == 2
    assert "a.toml" in run.err and message in run.err


def test_a_flag_whose_value_may_be_left_out(tmp_path):
    class Tuning(Settings):
        tune: Annotated[Literal["a", "b"] | None, Flag("[a|b]", bare="a")] = None

    options = options_of(Tuning)
    command = click.Command("", params=[flag for each in options for flag in as_flags(each)])
    for line, expected in (
        ("--tune", "a"),
        ("--tune --strict", "a"),
        ("--tune b", "b"),
        ("", None),
    ):
        assert command.make_context("", line.split()).params["tune"] == expected
    for text, expected in (("true", "a"), ("false", None), ("'b'", "b")):
        (tmp_path / "run.toml").write_text(f"tune = {text}", "utf-8")
        assert read_config(tmp_path / "run.toml", options) == {"tune": expected}
