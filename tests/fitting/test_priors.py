import numpy as np
import pytest
from scipy import stats

from capjax.core.priors import priors_of
from capjax.studies.common.fits.settings import FitSettings
from capjax_fitting.priors import Beta, LogNormal, LogUniform, Normal, Uniform

SHARES = np.array([0.001, 0.2, 0.5, 0.975])


@pytest.mark.parametrize(
    ("prior", "plain"),
    [
        (Normal(0.1, 0.2), stats.norm(0.1, 0.2)),
        (LogNormal(0.5, 2.0), stats.lognorm(2, scale=0.5)),
        (Uniform(-1.0, 3.0), stats.uniform(-1, 4)),
        (LogUniform(0.01, 0.6), stats.loguniform(0.01, 0.6)),
        (Beta(0.5, 3.0), stats.beta(0.5, 3)),
        (Beta(80.0, 60.0), stats.beta(80, 60)),
    ],
    ids=lambda each: type(each).__name__,
)
def test_densities_and_truncated_quantiles_are_scipys(prior, plain):
    values = plain.ppf(SHARES)
    np.testing.assert_allclose(prior.log_density(values), plain.logpdf(values), atol=1e-6)
    np.testing.assert_allclose(prior.quantile(SHARES), values, rtol=1e-3)
    low, high = plain.cdf([0.3, 0.7])
    cut = plain.ppf(low + SHARES * (high - low))
    np.testing.assert_allclose(prior.quantile(SHARES, 0.3, 0.7), cut, rtol=1e-4)
    assert prior.support == pytest.approx(plain.support()) and prior.fault() is None


def test_a_description_names_only_the_bounds_that_matter():
    assert Normal(14, 2).describe(5, 15) == "normal with mean 14 and s.d. 2, at most 15"


@pytest.mark.parametrize(
    "given",
    [
        ["a=lognormal:0.5:2", "b=beta:2:3"],
        "a = Log-Normal(.5, 2), b=beta( 2,3 )",
        {"a": LogNormal(np.float64(0.5), 2), "b": "beta:2:3"},
    ],
)
def test_a_prior_may_be_typed_in_several_ways(given):
    settings = FitSettings.checked({"posterior": 100, "prior": given})
    assert priors_of(settings.prior) == {"a": LogNormal(0.5, 2), "b": Beta(2, 3)}
