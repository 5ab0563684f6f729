"""``--tune`` in the commands, against grids of rules on the same draws."""

import numpy as np
import pytest

from capjax import EscapementSettings, InputError, SlopeSettings, mse_escapement, mse_slope
from tests.studies.mse.escapement.support import OPTIONS
from tests.studies.mse.slope.test_slope import SMALL

ESCAPEMENT = OPTIONS | {"tune": True, "tune_replicates": 1000, "tune_steps": 20}
GRID = {"lambdas": [0.5, 1, 2, 3, 4], "first_tac_kt": list(range(300, 600, 50)), "replicates": 1000}
SLOPE = SMALL | GRID | {"tune": True, "tune_replicates": 1000, "frontier": [0.2]}


@pytest.fixture(scope="module")
def escapement():
    return mse_escapement(**ESCAPEMENT | {"replicates": 1000}, risk_limit=0.02, frontier=[0.04])


@pytest.mark.slow
def test_a_tuned_escapement_lies_where_a_grid_crosses_the_limit(escapement):
    grid = escapement.statistics.set_index("rule")
    alone, fuller = escapement.tuned.rules.to_dict("records")
    assert grid["added_risk_percent"]["68 kt"] > 2 > grid["added_risk_percent"]["200 kt"]
    assert 68 < alone["escapement_kt"] < 200 and alone["share"] == 1
    chord = grid.loc[["200 kt", "68 kt"], ["added_risk_percent", "mean_catch_kt"]].to_numpy().T
    for rule in (alone, fuller):
        assert 0.01 < rule["risk"] <= 0.02
        assert rule["mean_catch_kt"] > np.interp(100 * rule["risk"], *chord)


@pytest.mark.slow
def test_the_tuned_rules_are_tested_beside_the_others_and_reported(escapement):
    rules, rows = escapement.tuned.rules, escapement.statistics.tail(2)
    assert rows["rule"].tolist() == rules["rule"].tolist() == ["tuned escapement", "tuned rule"]
    np.testing.assert_allclose(rows["mean_catch_kt"], rules["mean_catch_kt"])
    np.testing.assert_allclose(rows["added_risk_percent"], 100 * rules["risk"])
    tuned = escapement.values()["tuned"]
    assert tuned["met"] and "Tuned to keep the risk added by fishing" in escapement.headline()
    assert (tuned["frontier"].groupby("rule")["mean_catch_kt"].diff().dropna() > 0).all()
    (axes,) = escapement.tuned.figures()["frontier"].axes
    assert list(axes.lines[0].get_ydata()) == tuned["frontier"]["mean_catch_kt"].tolist()[:2]


@pytest.mark.slow
def test_it_is_said_if_no_rule_meets_the_limit():
    """The interim catch alone brings that risk, so no first TAC can lower it."""
    result = mse_slope(**SLOPE, blim_kt=600)
    assert result.tuned.rules["risk"].item() == pytest.approx(result.summary["risk_3"].min(), 0.05)
    assert not result.values()["tuned"]["met"] and result.chosen is None
    assert result.headline().startswith("No rule that the tuning found keeps the risk 3 within 5%")
    assert any("does not meet the limit" in warning for warning in result.warnings)


@pytest.mark.slow
def test_no_slope_rule_of_a_grid_catches_more_at_no_more_risk():
    result = mse_slope(**SLOPE, blim_kt=400)
    grid, tuned = result.summary.iloc[:-1], result.summary.iloc[-1]
    assert result.chosen == tuned["rule"] and 0.01 < tuned["risk_3"] <= 0.05
    assert tuned["risk_3"] == result.tuned.rules["risk"].item()
    safe = grid[grid["risk_3"] <= tuned["risk_3"]]
    assert tuned["mean_catch_kt"] > 0.99 * safe["mean_catch_kt"].max()


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (EscapementSettings, {"risk_limit": 0.1}, "--risk-limit has no effect without --tune"),
        (EscapementSettings, {"tune": True, "risk_limit": 5}, "5% as 0.05"),
        (EscapementSettings, {"tune": True, "tune_parameters": "share"}, "include escapement"),
        (EscapementSettings, {"tune": True, "tune_parameters": "floor"}, "choose from"),
        (
            EscapementSettings,
            {"tune": True, "tune_parameters": "escapement,cap", "cap_kt": 500},
            "cannot be combined with --cap",
        ),
        (SlopeSettings, {"tune": "risk", "tune_steps": 50}, "without --tune gradient"),
        (SlopeSettings, {"tune": True, "tune_parameters": "lambda"}, "include first-tac"),
    ],
)
def test_bad_settings_are_refused(kind, options, message):
    with pytest.raises(InputError, match=message):
        kind.checked(options)
