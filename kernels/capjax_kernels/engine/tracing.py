"""Tracing a task again whenever it may have changed.

capjax's own models are traced and compiled once for each shape of inputs. Your model, harvest rule
or likelihood is traced on every call, so a changed global, closure or array gives the new answer.
It is compiled only if the trace or one of its constants is new, or if it calls back into Python.

JAX keeps its own traces of inner functions under ``jax.jit`` and of loop bodies. The engine has
them traced again when a global, closure, default or attribute that they can reach has changed. It
cannot see a file that such a function reads, or a global of an installed package: call
``jax.clear_caches()`` after changing one. After an edit to capjax itself, restart Python.
`replicate` keeps nothing between calls, and follows JAX's usual rules.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from typing import Any

import jax
from jaxtyping import PyTree

from capjax_kernels.engine.fingerprint import fingerprint
from capjax_kernels.engine.surroundings import surroundings

_SETTINGS = ("jax_enable_x64", "jax_default_matmul_precision", "jax_disable_most_optimizations")

# JAX uses a trace again only under the value of this with which it was made.
_surrounded_by = jax.make_user_context(None)
_recent: ContextVar[dict[Any, "Trace"]] = ContextVar("recent")


@dataclass(frozen=True, eq=False)
class Trace:
    """A traced program.

    Attributes:
        foreign: Whether it holds a user's code, and so was traced for this call.
    """

    traced: jax.stages.Traced = field(repr=False)
    foreign: bool

    @cached_property
    def fingerprint(self) -> str | None:
        """The hash of the program and its constants, or None if it calls back into Python."""
        return fingerprint(self.traced.jaxpr)


def trace(jitted: Callable[..., Any], static: tuple[Any, ...], arguments: PyTree) -> Trace:
    """The trace of the jitted function ``jitted(*static)`` for arguments like these.

    capjax's own models read nothing that changes, so their traces are kept. A user's code, in
    `static` or in a static field of the arguments, is traced on every call.
    """
    leaves, tree = jax.tree.flatten(arguments)
    shapes = tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves)
    digest, foreign = surroundings((static, tree))
    if not foreign:
        return _kept(jitted, static, tree, shapes, (digest, jax_settings()))
    recent, key = _recent.get({}), (jitted, static, tree, shapes, digest, jax_settings())
    if key not in recent:
        with _surrounded_by(digest):
            traced = jitted(*static).trace(*jax.tree.unflatten(tree, shapes))
        recent[key] = Trace(traced, foreign=True)
    return recent[key]


@contextmanager
def as_one_call() -> Iterator[None]:
    """Within this, jobs share the trace of a user's code unless it is seen to have changed."""
    token = _recent.set(_recent.get({}))
    try:
        yield
    finally:
        _recent.reset(token)


def jit(function: Callable[..., Any]) -> Any:
    """``jax.jit``, but with no memory of earlier calls while `trace` is tracing a user's code."""
    return jax.jit(function if _surrounded_by.value is None else partial(function))


def jax_settings() -> tuple[Any, ...]:
    """Those of JAX's settings that change how a function is traced or compiled."""
    return tuple(map(jax.config.values.get, _SETTINGS))


@lru_cache(maxsize=512)
def _kept(
    jitted: Callable[..., Any], static: tuple[Any, ...], tree: Any, shapes: Any, state: Any
) -> Trace:
    del state  # It keeps the cache's entries apart.
    return Trace(jitted(*static).trace(*jax.tree.unflatten(tree, shapes)), foreign=False)
