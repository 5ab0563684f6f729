import jax
import numpy as np
import pytest

from capjax_kernels import maturation
from capjax_kernels.cod import Cod, empirical_consumption, predation_ability
from capjax_kernels.mortality import survey_mortality
from tests.support import bundled, central_differences, published

COD = bundled("barents/cod.csv")
SEASONS = bundled("barents/consumption.csv").set_index("survey_year")


def cod_of(year, dtype=float):
    columns = ["age", "number_billion", "weight_kg", "mature", "svalbard"]
    table = COD.loc[COD["year"] == year, columns].to_numpy(dtype)
    return Cod(*table.T, np.zeros(10, dtype))


def test_predation_ability_is_the_printed_one_in_all_30_years():
    computed = [jax.jit(predation_ability)(cod_of(year + 1))[0] for year in SEASONS.index]
    np.testing.assert_allclose(computed, SEASONS["predation_ability"], atol=0.001)


def test_empirical_consumption_is_the_printed_one_in_28_years():
    fractions = bundled("barents/stomach_immature_fraction.csv").query("year >= 1992")
    assert len(fractions) == 28
    for year, fraction in fractions.itertuples(index=False):
        eaten = COD.loc[COD["year"] == year, "capelin_eaten_kg_month"].to_numpy()
        computed = jax.jit(empirical_consumption)(cod_of(year), eaten, fraction)
        assert computed == pytest.approx(SEASONS.loc[year - 1, "consumption_mt"], rel=0.01)


def test_cod_mortality_counts_to_the_middle_of_each_month():
    cod = cod_of(2021)
    thinned = predation_ability(cod._replace(mortality=np.full(10, 1.2))) / predation_ability(cod)
    np.testing.assert_allclose(thinned, np.exp([-0.05, -0.15, -0.25]))


def test_survey_mortality_is_the_printed_one():
    table = bundled("barents/cohorts.csv").dropna()
    numbers = table["immature_age2"].to_numpy(), table["age3_next_year"].to_numpy()
    np.testing.assert_allclose(survey_mortality(*numbers), table["z"], atol=0.02)
    with_catch = survey_mortality(*numbers, table["catch_immature"].to_numpy())
    np.testing.assert_allclose(with_catch, table["m"], atol=0.02)


def test_maturing_biomass_is_the_printed_one_in_all_18_years():
    totals = published("published_survey_totals.csv").set_index("year")["maturing_biomass_kt"]
    for year, rows in bundled("barents/survey_2004_2021.csv").fillna(0).groupby("year"):
        share = maturation.cut_off(rows["length_cm"].to_numpy() + 0.25, 14.0)
        by_age = rows.filter(like="age").to_numpy().T @ (rows["weight_g"] * np.asarray(share))
        assert by_age.sum() == pytest.approx(totals[year], abs=0.13)
    computed = maturation.maturing_biomass(
        rows.filter(like="age").to_numpy(), rows["weight_g"].to_numpy(), share
    )
    np.testing.assert_allclose(computed, by_age)


def test_the_logistic_curve_rises_with_slope_p1_at_p2():
    assert maturation.logistic(15.0, 0.5, 14.0) == pytest.approx(1 / (1 + np.exp(-2)))
    assert jax.grad(maturation.logistic)(14.0, 0.343, 14.0) == pytest.approx(0.343)
    assert jax.grad(maturation.logistic, 1)(5.0, 100.0, 14.0) == 0


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_each_kernel_works_under_jit_vmap_and_grad(dtype):
    cod, lengths = cod_of(2021, dtype), np.linspace(12, 16, 10, dtype=dtype)

    def everything(x):
        scaled = cod._replace(number=cod.number * x[0], weight=cod.weight * x[1])
        share = maturation.logistic(lengths, x[0], 14 * x[1]) * maturation.cut_off(lengths, x[0])
        return (
            predation_ability(scaled).sum()
            + empirical_consumption(scaled, cod.weight, x[0] / 4)
            + survey_mortality(x[0], x[1], x[1])
            + maturation.maturing_biomass(lengths[:, None], cod.weight, share).sum()
        )

    x = np.array([[1.0, 1.1], [0.7, 0.9]], dtype)
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(everything)))(x)
    assert values.dtype == slopes.dtype == dtype
    expected = central_differences(
        lambda x: float(jax.jit(everything)(x.astype(dtype))), x[0], 1e-3
    )
    np.testing.assert_allclose(slopes[0], expected, rtol=2e-3)
