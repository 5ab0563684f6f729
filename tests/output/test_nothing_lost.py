"""Saving a run never removes one of its inputs, or the run of another command."""

from pathlib import Path

import pytest

import capjax
from capjax.core.errors import InputError

TABLE = "out/tables/scenarios.csv"


@pytest.fixture
def earlier(toy, tmp_path, monkeypatch, snapshot):
    """The files of a run in ``out``, beside links that lead to it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("capjax.cli.process.prepare_jax", lambda devices=None: None)
    out = toy().save(tmp_path / "out")
    Path("links").mkdir()
    Path("links/cod.csv").symlink_to(tmp_path / TABLE)
    Path("alias").symlink_to(out, target_is_directory=True)
    return snapshot(out)


@pytest.mark.parametrize("out", ["out", "alias", "links/../out"])
@pytest.mark.parametrize(
    "cod",
    [TABLE, "out/stored-inputs/cod.csv", "links/cod.csv", "links", "alias/tables"],
)
def test_an_input_is_kept_by_whichever_path_it_is_reached(
    toy, earlier, command, snapshot, cod, out
):
    with pytest.raises(InputError, match="is read for --cod"):
        toy(cod=cod).save(out)
    # This calculation would fail with exit code 3, so 2 shows that it was not begun.
    code, _, err = command("advise", "toy", "--outcome", "error", "--cod", cod, "--out", out)
    assert code == 2 and "is read for --cod" in err
    assert snapshot(Path("out")) == earlier


def test_an_input_that_a_config_names_is_kept(earlier, command):
    Path("links/run.toml").write_text(f'cod = "../{TABLE}"', encoding="utf-8")
    code, out, err = command("advise", "toy", "--config", "links/run.toml", "--out", "out")
    assert (code, out) == (2, "") and "is read for --cod" in err


def test_an_input_is_kept_after_a_change_of_directory(toy, earlier, monkeypatch):
    result = toy(cod=TABLE)
    monkeypatch.chdir("links")
    with pytest.raises(InputError, match="is read for --cod"):
        result.save("../out")


@pytest.mark.parametrize("cod", ["out/cod.csv", "out"])
def test_a_run_can_be_saved_again_beside_its_inputs(toy, earlier, cod):
    Path("out/cod.csv").write_bytes(b"year\n2021\n")
    assert '"seed": 5' in (toy(cod=cod, seed=5).save("out") / "run.json").read_text("utf-8")
    assert Path("out/cod.csv").read_bytes() == b"year\n2021\n"


def test_advice_does_not_replace_the_survey_that_it_rests_on(command, answer, tmp_path, snapshot):
    answer("survey", "acoustic", "--replicates", 20, "--out", tmp_path)
    before = snapshot(tmp_path)
    for survey in (("--survey", tmp_path / "tables" / "survey.csv", "--cod-year", 2021), ()):
        code, out, err = command("advise", "barents", *survey, "--out", tmp_path)
        assert (code, out) == (2, "") and "holds a run of 'survey acoustic'" in err
    with pytest.raises(InputError, match="holds a run of 'survey acoustic'"):
        capjax.survey_mortality().save(tmp_path)
    assert snapshot(tmp_path) == before
