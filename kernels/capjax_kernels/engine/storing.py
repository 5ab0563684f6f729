"""Compiled programs kept between processes, so that capjax's own need not even be traced again."""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, Protocol

import jax
from jax.experimental import serialize_executable
from jaxtyping import PyTree

from capjax_kernels.engine.blocks import Blocks
from capjax_kernels.engine.program import place
from capjax_kernels.engine.surroundings import surroundings


class Store(Protocol):
    """A trusted place for programs. It must keep apart those of other code or other machines."""

    def load(self, key: str) -> bytes | None:
        """What was saved under `key`, if anything."""

    def save(self, key: str, content: bytes) -> None:
        """Keeps that."""


_store: ContextVar[tuple[Store, dict[str, Any]] | None] = ContextVar("store", default=None)


@contextmanager
def storing_in(store: Store) -> Iterator[None]:
    """For a process that runs nothing but capjax as installed, as its command line does."""
    token = _store.set((store, {}))
    try:
        yield
    finally:
        _store.reset(token)


def stored(task: Blocks, devices: Any, arguments: PyTree, compile_: Callable[[], Any]) -> Any:
    """The task's program from the store, if there is one, and otherwise from `compile_`.

    Args:
        arguments: Those of a call with no replicates to run.
    """
    if (state := _store.get()) is None or jax.process_count() > 1 or devices[0].platform != "cpu":
        return compile_()
    (store, loaded), (leaves, tree) = state, jax.tree.flatten(arguments)
    digest, foreign = surroundings((task, tree))
    if foreign:
        return compile_()
    shapes = [(leaf.shape, leaf.dtype) for leaf in leaves]
    identity = (digest, shapes, devices, jax.device_count(), sorted(jax.config.values.items()))
    key = hashlib.sha256(repr(identity).encode()).hexdigest()
    if key not in loaded:
        content = store.load(key)
        loaded[key] = _load(content, devices) or compile_()
        if content is None:
            store.save(key, _serialised(loaded[key], devices, arguments))
    return loaded[key]


def _load(content: bytes | None, devices: Any) -> Any:
    if not content:
        return None
    try:
        parts = pickle.loads(content)
        return serialize_executable.deserialize_and_load(*parts, execution_devices=devices)
    except Exception:  # Whatever is wrong with it, it can be compiled again.
        return None


def _serialised(compiled: Any, devices: Any, arguments: PyTree) -> bytes:
    """The program as bytes that have been seen to load and run, or else none.

    One that came from JAX's own cache cannot be written out again. And a call to LAPACK is set up
    while a program is lowered, so it would be lacking in a process that only loads it.
    """
    with suppress(Exception):
        if "custom-call" not in compiled.as_text():
            content = pickle.dumps(serialize_executable.serialize(compiled))
            placed = place(arguments, compiled.input_shardings[0])
            jax.block_until_ready(_load(content, devices)(*placed))
            return content
    return b""
