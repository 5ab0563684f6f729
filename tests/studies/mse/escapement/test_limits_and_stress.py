"""Limits on the TAC, and the stress tests, in ``mse escapement``."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from capjax import InputError, mse_escapement
from capjax.studies.mse.escapement.experiment import Trial
from capjax.studies.mse.escapement.operating import Change
from capjax.studies.mse.escapement.stress import STRESSES, worst_cases
from tests.studies.mse.escapement.support import OPTIONS, share_or_nan


@pytest.fixture(scope="module")
def stressed():
    return mse_escapement(**OPTIONS, stress=True).with_rule("mine", share_or_nan, [0.1, 0.9])


def tacs(result, rule):
    return result.worms.query("rule == @rule")["tac_kt"].to_numpy().reshape(3, -1)


def test_every_rule_but_no_fishing_keeps_to_the_limits(stressed):
    result = mse_escapement(**OPTIONS, minimum_quota_kt=50, cap_kt=400, max_change=0.2)
    result = result.with_rule("mine", share_or_nan, [0.1, 0.9])
    for rule in ("68 kt", "10% of survey", "mine 0.9"):
        tac = tacs(result, rule)
        assert_allclose(tac[:, 0], np.clip(tacs(stressed, rule)[:, 0], 50, 400))
        assert 50 <= tac.min() < tac.max() <= 400
        steps = (tac[:, 1:] / tac[:, :-1])[(tac[:, 1:] > 50) & (tac[:, :-1] > 50)]
        assert np.abs(steps - 1).max() == pytest.approx(0.2)
    table, free = (each.statistics.set_index("rule") for each in (result, stressed))
    pd.testing.assert_series_equal(table.loc["no fishing"], free.loc["no fishing"])
    assert table["closure_percent"]["200 kt"] == 0 < free["closure_percent"]["200 kt"]
    assert table["added_risk_percent"]["200 kt"] > free["added_risk_percent"]["200 kt"] + 5
    assert "a minimum quota of 50 kt and a cap of 400 kt" in result.headline()


def test_a_stress_test_is_the_run_with_that_setting(stressed):
    alone = mse_escapement(**OPTIONS, survey_bias=1.25).with_rule("mine", share_or_nan, [0.1, 0.9])
    rows = stressed.stressed.table.query("stress == 'survey 25% high'").reset_index(drop=True)
    shared = rows.columns.intersection(alone.statistics.columns)
    pd.testing.assert_frame_equal(rows[shared], alone.statistics[shared])


def test_each_stress_harms_and_a_rule_holds_in_all_only_if_it_holds_in_each(stressed):
    table = stressed.stressed.table
    risks = table.query("rule == '68 kt'").set_index("stress")["risk_1"]
    assert (risks[list(STRESSES)] > risks["base"]).all()
    worst = worst_cases(table).set_index("rule")
    expected = (worst["added_risk_percent"] <= 5) & (worst["risk_when_open"] <= 0.05)
    assert worst["holds_in_all"].tolist() == expected.tolist()
    assert worst["fails"][["no fishing", "mine 0.9"]].tolist() == ["", "all"]
    own = table.query("rule == '200 kt' and not holds")["stress"].tolist()
    assert worst["fails"]["200 kt"].split(", ") == own
    assert "survey 25% high" in own
    assert len(stressed.to_dict()["stress"]) == 6 * 6


def test_a_changed_future_compiles_nothing(stressed, caplog):
    experiment, rules = stressed.experiment, pd.DataFrame({"rule": ["a", "b"]})
    with jax.enable_x64(True), jax.log_compiles():
        experiment.under(Change(1.3, 1.4, 0.6, 3.0)).trial(
            Trial(share_or_nan, np.array([0, 0.2]), rules, stressed._parallel())
        )
    assert "Compiling" not in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minimum_quota_kt": 100, "cap_kt": 50}, "--minimum-quota 100 is above --cap 50"),
        ({"minimum_quota_kt": 50_000}, "Is this in tonnes"),
        ({"minimum_quota_kt": -5}, "must not be negative"),
        ({"max_change": 20}, "Write 20% as 0.2"),
        ({"cap_kt": 0}, "a cap is from 1"),
    ],
)
def test_bad_limits_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        mse_escapement(**options)
