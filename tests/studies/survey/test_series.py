"""Consistency and mortality against the report's printed values and SciPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import capjax
from capjax.reading import Reader
from capjax.stocks.barents.mortality import autumn_mortalities
from tests.studies.survey.paper import warned
from tests.support import bundled, published

TOTALS = published("published_survey_totals.csv")


def test_bs1s_consistency():
    printed = [0.7281, 0.7740, 0.7259]
    found = capjax.survey_consistency(survey=TOTALS).steps["correlation"]
    np.testing.assert_allclose(found, [*printed[:2], 0.7261], atol=5e-5)
    # The tables by length miss their printed totals at age 1 in 2006 and age 4 in 2012.
    np.testing.assert_allclose(capjax.survey_consistency().steps["correlation"], printed, atol=2e-3)


def test_bs3s_consistency_and_intervals_are_on_logs_without_2016():
    steps = capjax.survey_consistency(survey=TOTALS, exclude_years=2016).steps
    printed = [[0.811, 0.512, 0.935], [0.903, 0.728, 0.968], [0.766, 0.417, 0.918]]
    np.testing.assert_allclose(steps[["correlation", "q025", "q975"]], printed, atol=6e-4)
    assert steps["cohorts"].tolist() == [15, 15, 15]


@settings(max_examples=10)
@given(st.integers(0, 1000), st.sampled_from(["log", "linear"]))
def test_consistency_against_scipy_whatever_the_order_of_rows(seed, scale):
    numbers = np.random.default_rng(seed).lognormal(3, 1, (18, 4))
    table = pd.DataFrame(numbers, columns=["age1", "age2", "age3", "age4"]).assign(year=TOTALS.year)
    step = capjax.survey_consistency(survey=table.sample(frac=1, random_state=seed), scale=scale)
    values = np.log(numbers) if scale == "log" else numbers
    expected = stats.pearsonr(values[:-1, 1], values[1:, 2])
    found = step.steps.loc[1, ["correlation", "q025", "q975"]]
    np.testing.assert_allclose(found, [expected.statistic, *expected.confidence_interval()])


def test_zeros_and_gaps_leave_their_pairs_out():
    table = TOTALS.copy()
    table.loc[3, "age4"], table.loc[8, "age1"], table["age2"] = 0, np.nan, 5.0
    found = capjax.survey_consistency(survey=table)
    assert found.steps["cohorts"].tolist() == [16, 17, 16]
    assert found.steps["correlation"].isna().tolist() == [True, True, False]
    assert warned(found, "age 3 to 4, the survey years 2006") and warned(found, "too few cohorts")


def test_z_and_m_are_the_printed_ones():
    found, printed = capjax.survey_mortality(), bundled("barents/cohorts.csv")
    np.testing.assert_allclose(
        found.cohorts[["annual_z", "annual_m"]], printed[["z", "m"]], atol=0.02
    )
    table_2 = published("published_autumn_z.csv")
    np.testing.assert_allclose(found.selected[list(table_2)], table_2, atol=0.02)
    drawn = autumn_mortalities(Reader(capjax.BarentsSettings()), None)
    np.testing.assert_allclose(found.selected[list(drawn)], drawn, atol=1e-6)


def test_bs6s_means():
    means = capjax.survey_mortality().selections.set_index("selection")
    names = ["benchmark", "all but 2015-2016", "abundant, from any year"]
    assert means.loc[names, "mean_z"].round(2).tolist() == [0.74, 0.93, 1.01]
    assert round(means.loc[names[2], "regression_m"], 2) == 0.77


def test_the_second_choice_of_years_has_no_negative_mortality():
    found = capjax.survey_mortality(selection="abundant")
    table = bundled("barents/cohorts.csv").query("1985 <= cohort <= 2018 and cohort != 2013")
    expected = table.query("immature_age2 + mature_age2 >= 60")["cohort"] + 2
    assert found.selected["survey_year"].tolist() == expected.tolist()
    assert found.selected["annual_z"].min() > 0


def test_own_years_and_cohorts_without_survivors():
    cohorts = pd.DataFrame(
        {"cohort": [2000, 2001, 2002], "immature_age2": 100, "age3_next_year": [50, 0, 25]}
    )
    found = capjax.survey_mortality(cohorts=cohorts, years="2002-2004")
    assert found.mean_z == pytest.approx(1.5 * np.log(2)) and warned(
        found, "2003 have a number of 0"
    )
    assert found.to_dict()["selections"][0]["mean_m"] is None


def test_cohorts_from_the_tables_by_length_match_the_printed_cohorts():
    found = capjax.survey_mortality(survey=bundled("barents/survey_2004_2021.csv")).cohorts
    printed = bundled("barents/cohorts.csv").set_index("cohort").loc[found["cohort"]]
    assert len(found) == 17
    np.testing.assert_allclose(found["annual_z"], printed["z"], atol=0.02)


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        ("consistency", {"years": "2004-2006"}, "needs three cohorts"),
        ("consistency", {"years": "2004"}, "needs three cohorts"),
        ("consistency", {"ages": "1,2,4"}, "age 4 needs the age before or after"),
        ("consistency", {"ages": "5-6"}, "has no age 6"),
        ("consistency", {"exclude_years": 1999}, "has no 1999"),
        ("mortality", {"years": 1960}, "has no 1960"),
        ("mortality", {"selection": "abundant", "abundant_from": 1000}, "no cohort is in"),
        ("mortality", {"maturation_length": 13}, "needs --survey"),
    ],
)
def test_bad_choices_are_refused(study, options, message):
    with pytest.raises(capjax.InputError, match=message):
        getattr(capjax, f"survey_{study}")(**options)
