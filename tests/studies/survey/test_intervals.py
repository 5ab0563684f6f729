"""The surveys' intervals, against Satterthwaite's formula worked out from the tables."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import capjax
from capjax.studies.survey import coverage, intervals
from capjax_kernels.survey import Hauls, Sample
from capjax_kernels.survey_bootstrap import Classes, Survey
from capjax_kernels.swept_area import Strata, SweptArea
from tests.studies.survey import paper


def satterthwaite(variances, freedoms):
    return np.sum(variances) ** 2 / np.sum(np.square(variances) / freedoms)


def assert_log_t(row, freedom):
    spread = np.sqrt(np.log(1 + row["cv"] ** 2))
    logs = stats.t.interval(0.9, freedom, np.log(row["estimate"]) + spread**2 / 2, spread)
    np.testing.assert_allclose([row["q05"], row["q95"]], np.exp(logs), rtol=1e-4)


def test_two_transects_in_each_of_two_strata():
    """Without one transect a stratum's mean is the other's, so its jackknife s.e. is half the gap.

    That is 150 about a mean of 200 in A, and 20 about 50 in B.
    """
    found = capjax.survey_acoustic(**paper.survey(resample="acoustic"))
    for quantity in ("number_billion", "maturing_biomass_kt"):
        errors = found.strata[quantity].to_numpy() * [150 / 200, 20 / 50]
        assert_log_t(found.estimate.total(quantity), satterthwaite(errors**2, 1))


@pytest.mark.parametrize("lone", [False, True])
def test_bottom_hauls_have_the_degrees_of_freedom_of_a_stratified_mean(lone):
    densities, area = [[1.0, 4, 10, 3], [2.0, 8, 0], [5.0] if lone else [5.0, 6]], [1.0, 2, 3]
    lengths = np.array([own + [0] * (4 - len(own)) for own in densities])[..., None]
    hauls = Hauls(lengths, lengths, lengths, lengths[..., None], 0 * lengths, lengths[..., None])
    units = np.array([len(own) for own in densities], np.int32)
    lone_cv = np.array([0, 0, 0.7]) if lone else None
    strata = Strata(np.array(area), lone_cv, Sample(units, units - 1), hauls.pack())
    one = np.ones((1, 1))
    with jax.enable_x64(True):
        found = intervals.degrees_of_freedom(
            Survey(Classes(one, one[0], one[0]), swept_area=SweptArea(strata, one))
        )
    variances = [np.var(own, ddof=1) / len(own) for own in densities[:2]]
    variances += [(0.7 * 5) ** 2 if lone else 0.25]
    expected = satterthwaite(np.square(area) * variances, [3, 2, 5 if lone else 1])
    np.testing.assert_allclose(found["swept_area"], expected)


def test_an_age_and_a_length_class_have_their_own_degrees_of_freedom():
    """Of the bottom hauls only one in B has fish of 10 cm, and of age 1: one degree of freedom."""
    part = capjax.survey_swept_area(**paper.survey()).parts["swept_area"]
    assert_log_t(part.by_age.query("quantity == 'number_billion' and age == '1'").iloc[0], 1)
    assert_log_t(part.at_length.query("length_cm == 10").iloc[0], 1)
    assert (part.at_length.query("estimate == 0")[["q05", "q95"]] == 0).all(axis=None)


def test_percentiles_are_those_of_the_same_replicates():
    default, former = (
        capjax.survey_swept_area(**paper.survey(intervals=name)) for name in ("log-t", "percentile")
    )
    pd.testing.assert_frame_equal(default.replicates, former.replicates, check_exact=True)
    drawn = former.replicates.groupby("replicate")["maturing_biomass_kt"].sum()
    row = former.estimate.total("maturing_biomass_kt")
    np.testing.assert_allclose([row["q05"], row["q95"]], drawn.quantile([0.05, 0.95]))


def test_the_measured_coverage_is_in_the_title_and_the_json_and_is_no_warning():
    found = capjax.survey_swept_area(**paper.survey())
    title, parts = found.tables()["totals"].title, found.to_dict()["parts"]
    for name, (low, high) in coverage.MEASURED["log-t", "n-1"].items():
        assert f"{low} to {high}% ({name.replace('_', ' ')})" in title
        assert parts[name]["interval_coverage"] == {"lowest_percent": low, "highest_percent": high}
    assert not paper.warned(found, "cover")


def test_no_coverage_is_claimed_for_a_part_of_the_uncertainty():
    found = capjax.survey_acoustic(**paper.survey(resample="acoustic"))
    assert found.to_dict()["interval_coverage"] is None
    assert found.tables()["totals"].title == "Totals"
