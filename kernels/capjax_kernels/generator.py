"""Random bits from a counter, and normal deviates from bits, in arithmetic that XLA vectorises.

``jax.random`` runs the same cipher as a rolled loop on a CPU and calls the C library once per
float64 logarithm, which makes the draws cost ten times the models that use them.
"""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import DTypeLike
from jaxtyping import Array, Float, UInt32

Bits = UInt32[Array, "..."]
"""Random 32-bit words."""

QUARTER_TURN = np.uint32(2**30)
"""A right angle, where the range of a 32-bit word is a whole turn."""

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_PARITY = np.uint32(0x1BD11BDA)
_SQRT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.int64)
_ATANH_SERIES = tuple(1 / (2 * k + 1) for k in range(6))
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8))


@jax.jit
def threefry(key: tuple[Bits, Bits], counter: tuple[Bits, Bits]) -> tuple[Bits, Bits]:
    """Threefry-2x32 with 20 rounds (Salmon et al. 2011): two random words per key and counter."""
    keys = (key[0], key[1], key[0] ^ key[1] ^ _PARITY)
    left, right = counter[0] + keys[0], counter[1] + keys[1]
    for group in range(1, 6):
        for shift in _ROTATIONS[(group - 1) % 2]:
            left = lax.add(left, right)
            rotated = lax.bitwise_or(
                lax.shift_left(right, np.uint32(shift)),
                lax.shift_right_logical(right, np.uint32(32 - shift)),
            )
            right = lax.bitwise_xor(rotated, left)
        left = lax.add(left, keys[group % 3])
        right = lax.add(right, lax.add(keys[(group + 1) % 3], np.uint32(group)))
    return left, right


def unit_interval(bits: Bits, dtype: DTypeLike) -> Float[Array, "..."]:
    """A uniform number strictly between 0 and 1."""
    return jnp.minimum((bits.astype(dtype) + 0.5) * 2.0**-32, 1 - jnp.finfo(dtype).epsneg)


def below(bits: Bits, count: Bits) -> Bits:
    """A uniform whole number below `count`: the high word of their product.

    It multiplies half words because XLA cannot shard ``lax.mulhi`` over several devices.
    """
    (bits_high, bits_low), (high, low) = ((x >> 16, x & 0xFFFF) for x in (bits, count))
    middle = bits_high * low + (bits_low * low >> 16)
    return bits_high * high + (middle >> 16) + (bits_low * high + (middle & 0xFFFF) >> 16)


def radius(bits: Bits, dtype: DTypeLike) -> Float[Array, "..."]:
    """The Box-Muller radius sqrt(-2 log u). With 32 bits it reaches 6.76."""
    return jnp.sqrt(-2 * _log(unit_interval(bits, dtype)))


def cosine(bits: Bits, dtype: DTypeLike) -> Float[Array, "..."]:
    """The cosine of a turn divided into 2**32 parts, to 1e-11."""
    half_turns = (lax.bitcast_convert_type(bits, jnp.int32).astype(dtype) + 0.5) * 2.0**-31
    angle = (0.5 - jnp.abs(half_turns)) * math.pi
    return angle * _polynomial(_SINE_SERIES, angle * angle)


@jax.custom_jvp
def log(x: Float[Array, "..."]) -> Float[Array, "..."]:
    """``jnp.log`` to 1e-10 of itself, and several times as fast on a CPU in float64."""
    # Added and not selected: a choice around the whole series keeps it from being vectorised.
    return _log(x) + jnp.where(
        x > 0, jnp.where(x < jnp.inf, 0, x), jnp.where(x == 0, -jnp.inf, jnp.nan)
    )


log.defjvps(lambda tangent, _, x: tangent / x)


def _log(x: Array) -> Array:
    """log x = e log 2 + 2 atanh((m - 1) / (m + 1)), where x = m 2**e, to 1e-10 of itself."""
    if x.dtype != jnp.float64:
        return jnp.log(x)
    bits = lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    atanh = ratio * _polynomial(_ATANH_SERIES, ratio * ratio)
    return exponent.astype(x.dtype) * math.log(2) + 2 * atanh


def _polynomial(coefficients: Sequence[Array | float], x: Array) -> Array | float:
    """Estrin's scheme, whose short dependency chains keep a CPU's vector units busy."""
    if len(coefficients) == 1:
        return coefficients[0]
    pairs = [
        low + high * x for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)
    ]
    return _polynomial([*pairs, *coefficients[2 * len(pairs) :]], x * x)
