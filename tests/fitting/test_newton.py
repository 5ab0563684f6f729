"""Our optimiser in a user's own optax loop, on problems that are solved on paper."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

from capjax_fitting.newton import constrained_newton

START = {"pair": np.array([-1.2, 1.0]), "rest": (np.zeros((2, 1)), np.zeros(()))}


def valley(p, floor=0.0):
    """Rosenbrock's valley and a bowl: least at pair = (1, 1), matrix = 3 and number = floor + 3."""
    (x, y), (matrix, number) = p["pair"], p["rest"]
    bowl = jnp.sum((matrix - 3) ** 2) + (number - floor - matrix[0, 0]) ** 2
    return 100 * (y - x**2) ** 2 + (1 - x) ** 2 + bowl


def minimised(optimiser, keywords, loss=valley, start=START, steps=400):
    def step(carry, _):
        p, state = carry
        updates, state = optimiser.update(jax.grad(loss)(p), state, p, **keywords(p))
        return (optax.apply_updates(p, updates), state), updates

    (end, _), updates = jax.jit(lambda p: jax.lax.scan(step, (p, optimiser.init(p)), length=steps))(
        start
    )
    assert jax.tree.structure(end) == jax.tree.structure(start)
    return np.hstack([np.ravel(leaf) for leaf in jax.tree.leaves(end)]), updates


@pytest.mark.parametrize("order", [1, -1], ids=["clip first", "clip last"])
def test_it_chains_with_clip(order):
    limit = 20.0 if order == 1 else 0.1
    chain = optax.chain(*[optax.clip(limit), constrained_newton()][::order])
    end, updates = minimised(
        chain, lambda p: {"value": valley(p), "hessian": jax.hessian(valley)(p), "epoch": 3}
    )
    np.testing.assert_allclose(end, [1, 1, 3, 3, 3], atol=1e-6)
    assert order == 1 or np.abs(updates["pair"]).max() == limit


def test_bounds_follow_the_tree_and_keywords_reach_value_fn():
    optimiser = constrained_newton(upper={"pair": np.array([0.5, 9]), "rest": (2.0, np.inf)})
    end, _ = minimised(
        optimiser, lambda p: {"value_fn": valley, "floor": 5.0}, lambda p: valley(p, 5.0)
    )
    np.testing.assert_allclose(end, [0.5, 0.25, 2, 2, 7], atol=1e-6)


def test_a_constraint_on_a_tree_is_met_in_float32():
    def bowl(p):
        return (p["a"] - 2) ** 2 + (p["b"] - 3) ** 2

    def slack(p):
        return jnp.stack([3 - p["a"] - p["b"]])

    end, _ = minimised(
        constrained_newton(constraints=1),
        lambda p: {"value_fn": bowl, "slack": slack(p), "jacobian": jax.jacobian(slack)(p)},
        bowl,
        {"a": np.float32(0), "b": np.float32(0)},
    )
    assert end.dtype == np.float32
    np.testing.assert_allclose(end, [1, 2], atol=1e-3)


def test_an_update_without_a_hessian_says_what_it_needs():
    optimiser = constrained_newton()
    with pytest.raises(TypeError, match="value_fn= or value= and hessian="):
        optimiser.update(START, optimiser.init(START), START)
