"""The grouped help, one flag for one idea, completion, the typed keywords and the route from R."""

import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import capjax
from capjax.cli.app import _Commands
from capjax.cli.help import EXAMPLES
from capjax.studies.commands import COMMANDS
from tests import stub

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_opens_with_an_example_whose_options_are_listed_first(name, command):
    code, out, _ = command(*name.split(), "--help")
    first = out.split("Most runs need only these:\n")[1].split("\n\n")[0]
    listed = re.findall(r"^  (?:-h, )?(--[\w-]+)", first, re.MULTILINE)
    assert code == 0 and f"capjax {name} {EXAMPLES[name]}" in out and len(listed) <= 10
    assert {word for word in shlex.split(EXAMPLES[name]) if word[:2] == "--"} <= set(listed)


def test_a_flag_means_a_number_of_years_or_a_choice_of_them_but_never_both(command):
    for name in COMMANDS:
        out = command(*name.split(), "--help")[1]
        assert not re.search(r"^  --(years N|data|bias|surveys|season)\b", out, re.MULTILINE), name


@pytest.mark.parametrize(
    ("name", "old", "new", "value"),
    [
        ("fit consumption", "data", "consumption", "seasons.csv"),
        ("fit survival", "data", "cohorts", "cohorts.csv"),
        ("fit recruitment", "data", "year_classes", "recruits.csv"),
        ("advise iceland", "season", "year", "2020"),
        ("mse slope", "surveys", "survey", "indices.csv"),
        ("mse slope", "years", "horizon", "12"),
        ("mse escapement", "years", "horizon", "20"),
    ],
)
def test_an_old_name_and_its_new_one_are_the_same_setting(
    name, old, new, value, command, monkeypatch, tmp_path
):
    kind, seen = COMMANDS[name].settings(), []

    def keep(settings):
        seen.append(settings)
        raise capjax.InputError("seen")

    monkeypatch.setattr(type(COMMANDS[name]), "function", lambda _: keep)
    monkeypatch.chdir(tmp_path)
    for key in (old, new):
        Path("run.toml").write_text(f'{key} = "{value}"', "utf-8")
        command(*name.split(), "--" + key.replace("_", "-"), value)
        command(*name.split(), "--config", "run.toml")
        seen.append(kind(**{key: value}))
    assert [str(getattr(settings, old)) for settings in seen] == [value] * 6
    with pytest.raises(capjax.InputError, match="same setting"):
        kind.checked({old: value, new: value})
    code, _, err = command(*name.split(), f"--{old}", value, "--" + new.replace("_", "-"), value)
    assert code == 2 and "same setting" in err


def test_a_new_keyword_overrides_settings_that_hold_the_old_one():
    settings = capjax.IcelandSettings(season=2019, stage="initial")
    assert capjax.advise_iceland(settings, year=2020).season == 2021


def test_a_bias_is_a_factor_in_both_closed_loops():
    old, new = (
        capjax.TenPercentSettings(bias=[0.2, 0]),
        capjax.TenPercentSettings(survey_bias=[1.2, 1]),
    )
    assert old.cases == new.cases == ((0.3, 0.2), (0.3, 0))
    with pytest.raises(ValueError, match="cannot be combined"):
        capjax.TenPercentSettings(bias=0.2, survey_bias=1.2)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["advise", "ba"], ["barents"]),
        (["advise", "barents", "--cv-t"], ["--cv-table"]),
        (["advise", "barents", "--method", "c"], ["count"]),
        (["fit", "consumption", "--da"], []),
    ],
)
def test_completion(words, expected, command):
    from click.shell_completion import ShellComplete

    found = ShellComplete(_Commands(), {}, "capjax", "").get_completions(words[:-1], words[-1])
    assert [each.value for each in found] == expected
    assert "_CAPJAX_COMPLETE=zsh_complete" in command("completion", "zsh")[1]


@pytest.mark.parametrize("name", stub.NAMES)
def test_a_public_function_shows_its_keywords_and_an_example(name):
    function = getattr(capjax, name)
    keywords = inspect.signature(function).parameters
    assert keywords["strict"].default is False and keywords["strict"].annotation == "bool"
    assert ">>> " in function.__doc__
    assert all(
        f"\n    {each}: " in function.__doc__
        for each in {*keywords} - {"settings", "options", "rule"}
    )


def test_the_stub_that_editors_read_is_up_to_date():
    assert stub.STUB.read_text("utf-8") == stub.text(), "run python -m tests.stub"


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pytest.mark.tuned
@pytest.mark.slow
def test_the_route_from_r(tmp_path):
    page = (ROOT / "docs" / "r.md").read_text("utf-8")
    script = "".join(re.findall(r"^```r\n(.*?)^```", page, re.MULTILINE | re.DOTALL))
    script += 'print(tryCatch(capjax("advise barents", risk = 0.95), error = conditionMessage))\n'
    script += 'try(capjax("advise barents", year = NULL, catch_taken_kt = list(may = 20)))\n'
    (tmp_path / "advice.R").write_text(script, "utf-8")
    capjax.init(tmp_path / "autumn", "advise barents")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["Rscript", "advice.R"],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert abs(int(done.stdout.split()[1]) - 118) <= 1  # bifrost's forecast on the same inputs
    assert re.search(r"\n4 +160 0\.07", done.stdout) and "5% as 0.05" in done.stdout
    assert "stand in for that winter" in done.stderr
    assert "--catch-taken 'may=20': name each month once" in done.stderr
