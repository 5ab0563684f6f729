import json
from typing import NamedTuple

import pytest

from capjax.cli import main
from tests.output.toy_settings import register


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def capjax(monkeypatch, capsys, tmp_path):
    """Runs the command line in this process, without its process-wide settings."""
    register(monkeypatch)
    monkeypatch.setattr("capjax.cli.process.prepare_jax", lambda devices=None: None)
    monkeypatch.setattr("gc.freeze", lambda: None)
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        return Outcome(ending.value.code, *capsys.readouterr())

    return run
