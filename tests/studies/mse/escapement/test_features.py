"""The features of a series of surveys, and the score of a forecast."""

import numpy as np
import pytest
from scipy.stats import norm

from capjax.studies.mse.escapement.features import collapses, crps


@pytest.mark.parametrize(
    ("biomass", "expected"),
    [
        ([900, 600, 2000], [0, 600, 3, 0]),
        ([1200, 400, 700, 300, 800], [1, 300, 5, 2]),
        ([100, 1000, 450, 999, 1000, 50], [3, 200, 2.5, 4 / 3]),
    ],
)
def test_collapses_worked_on_paper(biomass, expected):
    assert collapses(np.array(biomass, float)).tolist() == pytest.approx(expected)


def test_the_score_of_a_normal_forecast_is_its_closed_form():
    draws, z = norm.ppf((np.arange(4000) + 0.5) / 4000), np.array([-2.0, 0.0, 0.7])
    expected = z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert crps(np.tile(draws[::-1, None], 3), z) == pytest.approx(expected, abs=1e-4)
