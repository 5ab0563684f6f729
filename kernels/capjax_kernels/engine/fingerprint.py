"""A hash of a traced program and its constants, which is the same in every process."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal


class _CallbackError(Exception):
    """The program calls back into Python, so its trace does not tell what it computes."""


def fingerprint(jaxpr: Any) -> str | None:
    """The hash of a closed jaxpr, or None if it holds a callback.

    A jaxpr's printed form would not do: it leaves out the constants, and holds memory addresses.
    """
    try:
        return _digest(jaxpr, {}).hex()
    except _CallbackError:
        return None


def _digest(jaxpr: Any, known: dict[int, bytes]) -> bytes:
    """`known` holds the digests of inner jaxprs, many of which are called again and again."""
    if id(jaxpr) not in known:
        digest = hashlib.sha256()
        for part in _program(jaxpr, known):
            digest.update(b"%d:%b" % (len(part), part))
        known[id(jaxpr)] = digest.digest()
    return known[id(jaxpr)]


def _program(closed: Any, known: dict[int, bytes]) -> Iterator[bytes]:
    jaxpr = getattr(closed, "jaxpr", closed)
    numbers: dict[Any, int] = {}

    def atoms(variables: Any) -> Iterator[bytes]:
        yield b"%d atoms" % len(variables)
        for atom in variables:
            if isinstance(atom, Literal):
                yield str(atom.aval).encode()
                yield from _value(atom.val, known)
            elif atom in numbers:
                yield b"%d" % numbers[atom]
            else:
                numbers[atom] = len(numbers)
                yield str(atom.aval).encode()

    yield from _value(getattr(closed, "consts", ()), known)
    yield from atoms([*jaxpr.constvars, *jaxpr.invars])
    for equation in jaxpr.eqns:
        name = equation.primitive.name
        if "callback" in name:
            raise _CallbackError
        yield name.encode()
        yield from _value(equation.params, known)
        yield from atoms(equation.invars)
        yield from atoms(equation.outvars)
    yield from atoms(jaxpr.outvars)


def _value(value: Any, known: dict[int, bytes]) -> Iterator[bytes]:
    if hasattr(value, "eqns"):
        yield _digest(value, known)
    elif isinstance(value, jax.Array) and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key):
        yield from _value((str(value.dtype), jax.random.key_data(value)), known)
    elif hasattr(value, "__array__") and not isinstance(value, type):
        array = np.asarray(value)
        yield from (f"{array.dtype}{array.shape}".encode(), array.tobytes())
    elif isinstance(value, Mapping):
        yield from _value(sorted(value.items()), known)
    elif isinstance(value, set | frozenset):
        yield from _value(sorted(map(repr, value)), known)
    elif isinstance(value, tuple | list):
        yield b"%d items" % len(value)
        for item in value:
            yield from _value(item, known)
    elif (callable(value) and not isinstance(value, type)) or hasattr(value, "call_wrapped"):
        # A rule for grad or vmap. Where one was applied, its work is among the equations.
        yield b"rule"
    else:
        yield repr(value).encode()
