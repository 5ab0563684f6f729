import jax
import pytest


@pytest.fixture(autouse=True, scope="module")
def strict_float64():
    with jax.enable_x64(True), jax.numpy_dtype_promotion("strict"):
        yield
