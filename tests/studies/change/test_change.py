import json
import math
import zipfile
from pathlib import Path

import pytest

import capjax
from capjax.cli.app import main
from capjax.studies.change import shapley

STORED = Path(__file__).parents[2] / "stored"
AT_THE_LIMIT = 1 - 1.644854 * 0.2


def uneaten(biomass, z, **options):
    """With no predation the TAC is B (1 - 1.645 CV) exp(-Z / 4) less the escapement."""
    return capjax.advise_barents(
        maturing_biomass_kt=biomass, annual_z=z, cmax=0, chalf=0.01, replicates=4096, **options
    )


def test_the_shares_of_a_product_are_those_worked_out_on_paper():
    # Each term of (1 + a)(1 + b)(1 + c) is split equally among its factors.
    factors = {"a": 2, "b": 3, "c": 4}
    worths = shapley.worths("abc", lambda some: math.prod(factors[name] for name in some))
    assert shapley.shares(worths) == pytest.approx({"a": 5.5, "b": 8, "c": 9.5})


def test_a_barents_change_is_that_worked_out_on_paper():
    before, after = uneaten(1000, 0.4), uneaten(1500, 0.8, escapement_kt=250)
    found, left = capjax.change(before, after), (math.exp(-0.1), math.exp(-0.2))
    expected = {
        "survey": AT_THE_LIMIT * 500 * sum(left) / 2,
        "cod": 0,
        "mortality": AT_THE_LIMIT * 1250 * (left[1] - left[0]),
        "feeding": 0,
        "settings": -50,
    }
    assert found.shares_kt == pytest.approx(expected, abs=0.4)
    assert sum(found.shares_kt.values()) == pytest.approx(after.tac_kt - before.tac_kt, abs=1e-9)
    back = capjax.change(after, before).shares_kt
    assert back == pytest.approx({cause: -share for cause, share in found.shares_kt.items()})


def test_a_quota_of_zero_and_a_catch_already_taken():
    after = uneaten(1000, 0.4, catch_taken_kt={"jan": 20})
    found = capjax.change(uneaten(200, 0.4), after)
    # The catch alone lifts the TAC from 0 to 20, and adds nothing to the large stock's.
    assert found.shares_kt["settings"] == pytest.approx(10, abs=0.5)
    assert found.change_kt == math.floor(1000 * AT_THE_LIMIT * math.exp(-0.1) - 200)
    assert any("No catch is left" in note for note in found.notes)


def test_a_spawning_survey_takes_the_autumns_mortality_with_it():
    after = uneaten(600, None, survey_date="2022-03-01", escapement_kt=250)
    found = capjax.change(uneaten(1000, 0.4), after)
    survey = AT_THE_LIMIT * (600 - 1000 * math.exp(-0.1))
    assert found.shares_kt == pytest.approx(
        {"survey": survey, "cod": 0, "mortality": 0, "feeding": 0, "settings": -50}, abs=0.5
    )


def test_the_intermediate_advice_loses_a_third_to_its_stage():
    options = {"autumn_kt": 1500, "replicates": 4096}
    final = capjax.advise_iceland(stage="final", **options)
    shares = capjax.change(final, capjax.advise_iceland(**options)).shares_kt
    assert shares.pop("stage") == pytest.approx(-final.tac_kt / 3, abs=1)
    assert not any(shares.values())


def test_newfoundlands_tac_is_a_product_of_survey_and_rate():
    before = capjax.advise_newfoundland(biomass_kt=1000, replicates=1000)
    after = capjax.advise_newfoundland(biomass_kt=3000, harvest_rate=0.2, replicates=1000)
    shares = capjax.change(before, after).shares_kt
    assert shares["survey"] == pytest.approx(3 * before.tac_kt)
    assert shares["settings"] == pytest.approx(2 * before.tac_kt)


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(STORED / "runs-of-every-command-1.zip") as archive:
        archive.extractall(folder)
    return folder


@pytest.mark.parametrize("stock", ["barents", "iceland", "newfoundland"])
def test_the_inputs_of_a_released_run_give_its_tac(released, stock):
    found = capjax.change(released / f"advise-{stock}", released / f"advise-{stock}")
    assert not any(found.shares_kt.values())
    assert not any("now give" in warning for warning in found.warnings)


def test_the_command_prints_and_saves(released, tmp_path, capsys):
    folders = [released / "advise-barents", STORED / "run-1"]
    with pytest.raises(SystemExit, match="0"):
        main(["change", *map(str, folders), "--json", "--out", str(tmp_path / "out")])
    before, after = (json.loads((each / "result.json").read_text())["tac_kt"] for each in folders)
    shares = json.loads(capsys.readouterr().out)["shares"]
    assert sum(row["share_kt"] for row in shares) == pytest.approx(after - before)
    assert (tmp_path / "out/figures/change.svg").exists()
    with pytest.raises(capjax.InputError, match="compares two runs"):
        capjax.rerun(tmp_path / "out")


@pytest.mark.parametrize(
    ("other", "cause"), [("advise-iceland", "two runs of one stock"), ("scam", "gives no TAC")]
)
def test_other_stocks_and_commands_are_refused(released, other, cause):
    with pytest.raises(capjax.InputError, match=cause):
        capjax.change(released / "advise-barents", released / other)
