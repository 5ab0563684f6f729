"""What users stored in each format version still opens. Never change what is in tests/stored."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import capjax
from capjax.core.checkpoints import CheckpointFolder
from capjax_kernels.engine import Plan, collect

STORED = Path(__file__).parent / "stored"
RUNS = STORED / "runs-of-every-command-1.zip"
"""The first release's run of each command: its defaults, but 200 replicates where it has any."""
PLAN = Plan(40, seed=1, block=4, blocks_per_call=2)


def model(level, stream):
    return level * stream.uniform("stock")


def test_a_run_folder_of_version_1_repeats():
    outcome = capjax.rerun(STORED / "run-1")
    assert outcome.matches, outcome.differences
    assert outcome.result.scenarios["catch_kt"].iloc[-1] == 160


@pytest.mark.parametrize("name", [run.name for run in zipfile.Path(RUNS).iterdir()])
@pytest.mark.tuned
def test_a_run_of_each_released_command_repeats(name, tmp_path):
    shutil.unpack_archive(RUNS, tmp_path)
    assert capjax.rerun(tmp_path / name).differences == ()


def test_a_checkpoint_of_version_1_opens_and_its_stages_are_done_again(tmp_path):
    """Its stages do not say which program made them, and may be those of another tail."""

    def edited(level, stream):
        return model(level, stream) * (stream.replicate != 20)

    edited.__name__ = model.__name__
    folder = CheckpointFolder(shutil.copytree(STORED / "checkpoint-1", tmp_path / "own"), 0, True)
    folder.claim("example", {"seed": 1}, {})
    for own in (edited, model):
        found = collect(own, 2.0, PLAN._replace(checkpoints=folder))
        np.testing.assert_array_equal(found, collect(own, 2.0, PLAN))
    assert not folder.resumed
