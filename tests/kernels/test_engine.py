import jax.numpy as jnp
import numpy as np
import pytest

from capjax_kernels.engine import (
    BINS,
    Grid,
    Iteration,
    Plan,
    ReplicateError,
    collect,
    iterate_rows,
    summarise,
)


def model(level, stream):
    stock = level + stream.normal("stock", (2,))
    return {
        "stock": stock,
        "floored": jnp.maximum(stock[0] - level, 0),
        "low": stock[0] < level - 1,
    }


def test_blocks_calls_and_offsets_do_not_change_the_draws():
    whole = collect(model, 3.0, Plan(10_001, seed=1))["stock"]
    cut = collect(model, 3.0, Plan(9_001, seed=1, first=1000, block=77, blocks_per_call=3))
    np.testing.assert_allclose(cut["stock"], whole[1000:], rtol=1e-14)


@pytest.mark.parametrize("replicates", [1, 100, 300_001])
def test_summaries_are_those_of_the_collected_replicates(replicates):
    plan = Plan(replicates, seed=2)
    kept, summary = collect(model, 3.0, plan), summarise(model, 3.0, plan)
    stock, shares = summary["stock"], [0, 0.051, 0.503, 0.951, 1]
    assert stock.replicates == stock.counts[0].sum() == replicates
    np.testing.assert_allclose(stock.mean, kept["stock"].mean(axis=0), rtol=1e-12)
    exact = np.quantile(kept["stock"], shares, axis=0, method="inverted_cdf")
    np.testing.assert_allclose(stock.quantile(shares), exact, atol=stock.grid.width.max())
    assert summary["low"].mean == kept["low"].mean()
    if replicates > 1:
        np.testing.assert_allclose(stock.standard_deviation, kept["stock"].std(axis=0, ddof=1))
        assert summary["floored"].quantile(0.2) == pytest.approx(0, abs=1e-18)


def test_counts_on_a_given_grid_are_exact():
    plan = Plan(5_000, seed=3)
    stock = collect(model, 3.0, plan)["stock"][:, 1]
    below = summarise(model, 3.0, plan, Grid(low=1, width=0.5))["stock"].below_edges
    assert below.shape == (2, BINS + 1)
    np.testing.assert_array_equal(below[1, :12], [(stock < 1 + k / 2).mean() for k in range(12)])


def test_the_error_of_a_quantile_is_the_textbook_one():
    error = summarise(model, 3.0, Plan(400_000))["stock"].quantile_error(0.05)
    np.testing.assert_allclose(error, np.sqrt(0.05 * 0.95 / 400_000) / 0.10314, rtol=0.15)


def test_a_replicate_that_is_not_finite_is_named():
    def faulty(bad, stream):
        return {"ssb": jnp.where(stream.replicate == bad, jnp.nan, 1.0)}

    with pytest.raises(ReplicateError, match="replicate 70000: ssb is not finite"):
        summarise(faulty, np.uint32(70_000), Plan(100_000))


def test_progress_rises_to_the_total():
    seen = []
    summarise(model, 3.0, Plan(1_000_000, progress=lambda done, total: seen.append((done, total))))
    assert len(seen) > 2 and seen == sorted(seen) and seen[-1] == (1_000_000, 1_000_000)


@pytest.mark.parametrize("rows", [1, 5, 1000])
def test_rows_of_unequal_length_each_run_to_their_own_end(rows):
    def collatz(_, row, state):
        n, steps = state
        n = jnp.where(n % 2 == 0, n // 2, 3 * n + 1)
        return (n, steps + 1), n == 1

    def plain(n):
        return 0 if n == 1 else 1 + plain(3 * n + 1 if n % 2 else n // 2)

    loop = Iteration(lambda _, row: (row, 0 * row), collatz, lambda _, row, state: state[1])
    starts = np.arange(2, rows + 2)
    steps = iterate_rows(loop, None, starts, Plan(1, block=8, blocks_per_call=16))
    assert steps.tolist() == [plain(n) for n in starts]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_quantiles_of_an_exhausted_stock_are_exactly_zero(dtype):
    def left(stock, stream):
        return jnp.maximum(stock * (stream.uniform("share") - 0.5), 0)

    low, high = summarise(left, 100.0, Plan(4096, dtype=dtype)).quantile([0.3, 0.75])
    assert low == 0 and high == pytest.approx(25, abs=2)
