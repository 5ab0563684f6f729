import jax
import numpy as np
import pytest

from capjax_fitting.scam import functional_regression
from capjax_kernels.scam_cohort import Biology, Catch, step_back
from tests.plain import scam as plain_scam
from tests.support import bundled, central_differences, published

COUNT = 5_000


def years_lived_forwards(during, dtype):
    random = np.random.default_rng(3)
    p = np.where(random.random(COUNT) < 0.3, 1, random.uniform(0.05, 1, COUNT))
    mdf, sm, maf = random.uniform([0.05, 0.1, 0], [1, 4, 1], (COUNT, 3)).T
    fb, fd = np.exp(random.uniform(-8, 1, (2, COUNT))) * (random.random((2, COUNT)) > 0.1)
    fd *= during
    number = 10 ** random.uniform(2, 9, COUNT)
    spawners = number * p * np.exp(-fb - mdf)
    before = (number * p - spawners) * fb / (fb + mdf)
    spent = spawners * np.exp(-fd - sm)
    later = (spent + number * (1 - p) * np.exp(-mdf)) * np.exp(-maf)
    catch = Catch(before, (spawners - spent) * fd / (fd + sm) if during else None)
    inputs = jax.tree.map(lambda x: x.astype(dtype), (later, catch, Biology(p, mdf, sm, maf)))
    return inputs, (number, fb, fd)


@pytest.mark.parametrize(
    ("during", "dtype", "tolerance"), [(False, np.float32, 2e-3), (True, np.float64, 1e-9)]
)
def test_a_step_back_undoes_a_year_lived_forwards(during, dtype, tolerance):
    inputs, (number, *rates) = years_lived_forwards(during, dtype)
    with jax.numpy_dtype_promotion("strict"):
        cell = jax.device_get(jax.jit(jax.vmap(step_back))(*inputs))
    assert cell.solved.all()
    assert cell.number.dtype == dtype
    np.testing.assert_allclose(cell.number, number, rtol=tolerance)
    np.testing.assert_allclose([cell.f_before, cell.f_during], rates, atol=tolerance)


@pytest.fixture(scope="module")
def step():
    def number(x):
        cell = step_back(x[0], Catch(x[1], x[2]), Biology(*x[3:]))
        return cell.number, cell

    both = jax.jit(jax.grad(number, has_aux=True))
    return lambda *x: jax.device_get(both(np.array([*x, 0.125, 1.94, 0.175])))


def test_reverse_gradients_pass_through_the_root(step):
    x = [1000.0, 900.0, 400.0, 0.9, 0.125, 1.94, 0.175]
    expected = central_differences(lambda x: plain_scam.step_back(*x)[0], x)
    np.testing.assert_allclose(step(*x[:4])[0], expected, rtol=1e-6)


def test_gradients_are_finite_with_no_catch_and_with_no_solution(step):
    for catch, solved in ((0.0, True), (1e5, False)):
        gradient, cell = step(1000.0, catch, catch, 0.6)
        assert np.isfinite(gradient).all()
        assert cell.solved == solved


def test_there_is_a_solution_until_the_catch_nears_all_the_mature_fish(step):
    # If every mature fish is caught, the survivors are the immature ones.
    mature = 1000 * np.exp(0.3) * 0.6 / 0.4
    assert step(1000.0, 0.95 * mature, 0.0, 0.6)[1].solved
    assert not step(1000.0, 1.001 * mature, 0.0, 0.6)[1].solved
    assert not step(1000.0, 0.6 * mature, 0.6 * mature, 0.6)[1].solved


def test_one_step_links_the_cells_of_table_9_and_gives_table_10(step):
    table = published("published_scam.csv").merge(bundled("newfoundland/catch_3lno.csv"))
    table = table.set_index(["year", "age"])
    for year in range(1972, 1978):
        for age, p in ((3, 0.6), (4, 0.9), (5, 1.0)):
            row = table.loc[year, age]
            later = table.loc[(year + 1, age + 1), "number_3lno_thousands"]
            _, cell = step(later, row["catch_before_thousands"], row["catch_during_thousands"], p)
            assert cell.number == pytest.approx(row["number_3lno_thousands"], rel=0.005)
            assert cell.f_before + cell.f_during == pytest.approx(row["f_3lno"], abs=0.02)


def test_the_functional_slope_is_the_geometric_mean_of_the_two_regressions():
    x, y = np.random.default_rng(0).multivariate_normal([3, 1], [[2, -1], [-1, 3]], 30).T
    line = jax.jit(functional_regression)(x, y)
    assert line.slope == pytest.approx(-np.sqrt(np.polyfit(x, y, 1)[0] / np.polyfit(y, x, 1)[0]))
    assert line.intercept + line.slope * x.mean() == pytest.approx(y.mean())
    assert line.correlation == pytest.approx(np.corrcoef(x, y)[0, 1])
