import pandas as pd
import pytest
from scipy import stats

import capjax
from tests.support import bundled

pytestmark = pytest.mark.slow

BASE = {"cmax": 0.1513, "chalf": 0.01072, "annual_z": [0.2, 0.6, 1.4], "replicates": 400_000}


@pytest.fixture(scope="module")
def advice():
    return capjax.advise_barents(**BASE, sensitivity=True)


def quota(**options):
    """The catch at a risk of exactly 5%, between two whole kilotonnes."""
    found = capjax.advise_barents(**BASE | options)
    below, above = found.risk_curve["risk"][found.tac_kt : found.tac_kt + 2]
    return found.tac_kt + (0.05 - below) / (above - below)


def cod(factor):
    table = bundled("barents/cod.csv")
    return table.assign(number_billion=factor * table["number_billion"])


@pytest.mark.parametrize(
    ("name", "options", "step", "tolerance"),
    [
        ("survey_biomass", lambda k: {"scale": k}, 0.03, 0.02),
        ("survey_cv", lambda k: {"cv": 0.2 * k}, 0.1, 0.03),
        ("cod", lambda k: {"cod": cod(k)}, 0.1, 0.02),
        ("cmax", lambda k: {"cmax": 0.1513 * k}, 0.1, 0.02),
        ("chalf", lambda k: {"chalf": 0.01072 * k}, 0.3, 0.03),
        (
            "mortality",
            lambda k: {"annual_z": [z + (k - 1) * 2.2 / 3 for z in BASE["annual_z"]]},
            0.2,
            0.02,
        ),
        ("maturation_length", lambda k: {"maturation_length": 14 * k}, 0.5 / 14, 0.03),
        ("escapement", lambda k: {"escapement_kt": 200 * k}, 0.1, 0.02),
    ],
)
@pytest.mark.tuned
def test_autodiff_gives_the_finite_difference(advice, name, options, step, tolerance):
    row = advice.sensitivity.set_index("input").loc[name]
    expected = (quota(**options(1 + step)) - quota(**options(1 - step))) / (200 * step)
    assert row["tac_kt_per_1pc"] == pytest.approx(expected, rel=tolerance)
    assert row["tac_kt_per_unit"] * row["value"] / 100 == pytest.approx(row["tac_kt_per_1pc"])


@pytest.mark.tuned
def test_the_worth_of_half_the_cv_is_that_of_a_second_run(advice):
    worth = capjax.advise_barents(**BASE, cv=0.1).tac_kt - advice.tac_kt
    assert f"Halving the survey CV is worth {worth} kt." in advice.headline()


@pytest.mark.tuned
def test_a_closed_fishery_is_moved_by_nothing_small():
    closed = capjax.advise_barents(**BASE, scale=0.3, sensitivity=True)
    assert (closed.sensitivity["tac_kt_per_1pc"] == 0).all()


def test_survey_replicates_narrow_about_their_mean_and_keep_their_mark():
    totals = stats.norm.ppf((pd.RangeIndex(2000) + 0.5) / 2000, 1500, 300)
    table = pd.DataFrame({"maturing_biomass_kt": totals, "standing": "simulated"})
    options = BASE | {"cmax": 0, "annual_z": 0, "sensitivity": True}
    found = capjax.advise_barents(**options, survey_replicates=table)
    assert found.halving_cv_worth_kt == pytest.approx(1.645 * 150, abs=3)
    assert any("marked as simulated" in warning for warning in found.warnings)
