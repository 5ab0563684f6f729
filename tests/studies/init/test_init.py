import errno
import re
import tomllib

import pytest

from capjax.cli.config import read_config
from capjax.core.options import options_of
from capjax.studies.commands import COMMANDS
from capjax.studies.init.study import init


def test_init_overwrites_nothing(toy, tmp_path):
    (tmp_path / "solo.toml").write_text("mine")
    starter = init(tmp_path)
    assert starter.kept == ("solo.toml",)
    assert "inputs/barents/cod.csv" in starter.written
    assert (tmp_path / "solo.toml").read_text() == "mine"
    assert init(tmp_path).written == ()


def test_a_config_marks_assumed_inputs_and_names_only_tables_that_go_together(toy, tmp_path):
    init(tmp_path)
    text = (tmp_path / "advise-toy.toml").read_text()
    assert re.search(r"# ASSUMED: .*\n# guess = ", text)
    assert '# fix = ["<NAME=X>"]' in text
    assert tomllib.loads(text) == {"cod": "inputs/barents/cod.csv"}


def test_a_config_has_the_names_of_the_help(tmp_path):
    init(tmp_path)
    fit, loop = (
        set(re.findall(r"(?m)^(?:# )?(\w+) = ", (tmp_path / name).read_text()))
        for name in ("fit-consumption.toml", "mse-ten-percent.toml")
    )
    assert "consumption" in fit and "data" not in fit
    assert "survey_bias" in loop and "bias" not in loop


def test_a_full_disk_leaves_no_part_of_a_file(toy, tmp_path, monkeypatch):
    def fsync(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", fsync)
    with pytest.raises(OSError, match="No space"):
        init(tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("commands", ["toy", "real"])
def test_the_commented_values_are_the_defaults(commands, request, tmp_path):
    if commands == "toy":
        request.getfixturevalue("toy")
    for name, file in init(tmp_path).configs.items():
        kind, path = COMMANDS[name].settings(), tmp_path / file
        options = options_of(kind)
        as_written = kind.checked(read_config(path, options))
        path.write_text(re.sub(r'(?m)^# (\w+ = (?!"inputs/)[^<\n]+)$', r"\1", path.read_text()))
        uncommented = read_config(path, options)
        shown = {each.field for each in options if each.default and not each.hidden}
        assert uncommented.keys() >= shown
        assert kind.checked(uncommented).model_dump() == as_written.model_dump()
