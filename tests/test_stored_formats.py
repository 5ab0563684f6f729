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
@pytest.mark.slow
def test_a_run_of_each_released_command_repeats(name, tmp_path):
    shutil.unpack_archive(RUNS, tmp_path)
    assert capjax.rerun(tmp_path / name).differences == ()


def test_a_checkpoint_of_version_1_goes_on(tmp_path):
    folder = CheckpointFolder(shutil.copytree(STORED / "checkpoint-1", tmp_path / "own"), 0, True)
    folder.claim("example", {"seed": 1}, {})
    seen = []
    plan = PLAN._replace(checkpoints=folder, progress=lambda done, _: seen.append(done))
    with pytest.warns(UserWarning, match="only its first 4 replicates could be checked"):
        found = collect(model, 2.0, plan)
    np.testing.assert_allclose(found, collect(model, 2.0, PLAN), rtol=1e-6)
    assert seen[0] > 24


@pytest.mark.tuned
@pytest.mark.slow
def test_an_advice_begun_by_the_first_release_goes_on_with_its_defaults(tmp_path):
    shutil.unpack_archive(STORED / "checkpoint-of-advice-1.zip", folder := tmp_path)
    for _ in range(2):
        advice = capjax.advise_barents(
            cmax=0.1513, chalf=0.01072, replicates=2000, checkpoint=folder
        )
        assert advice.settings.method == "count" and "Went on from" in str(advice.notes)
        assert advice.tac_kt == 120
