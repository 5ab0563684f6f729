"""The limits on a TAC, against cases worked out on paper."""

import jax
import numpy as np
import pytest

from capjax_kernels.tac_limits import Limits, limit

ALL = Limits(minimum=25.0, cap=400.0, change=0.2)


@pytest.mark.parametrize(
    ("advised", "last", "limits", "tac"),
    [
        (137.0, 900.0, Limits(), 137),
        (-5.0, 0.0, Limits(), 0),
        (300.0, 100.0, ALL, 120),
        (30.0, 100.0, ALL, 80),
        (900.0, 380.0, ALL, 400),
        (0.0, 300.0, ALL, 25),
        (900.0, 25.0, ALL, 400),
        (0.0, 300.0, Limits(change=0.2), 0),
        (300.0, 0.0, Limits(change=0.2), 300),
        (np.inf, 300.0, ALL, np.inf),
        (np.nan, 300.0, ALL, np.nan),
    ],
)
def test_the_limits_apply_in_order_and_a_closure_overrides_that_on_change(
    advised, last, limits, tac
):
    assert float(limit(advised, last, limits)) == pytest.approx(tac, nan_ok=True)


def test_the_gradient_follows_whatever_binds():
    slopes = jax.jit(jax.grad(limit, (0, 1, 2)))
    for arguments, expected in (
        ((300.0, 100.0, Limits()), [1, 0, 0, 0, 0]),
        ((300.0, 100.0, ALL), [0, 1.2, 0, 0, 100]),
        ((900.0, 0.0, ALL), [0, 0, 0, 1, 0]),
        ((0.0, 300.0, ALL), [0, 0, 1, 0, 0]),
    ):
        assert jax.tree.leaves(slopes(*arguments)) == pytest.approx(expected)
