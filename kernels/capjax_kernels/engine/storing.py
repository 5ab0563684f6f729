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

from capjax_kernels.engine.blocks import Blocks, Model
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
    state = _store.get()
    key = state and devices[0].platform == "cpu" and _key((task, repr(devices)), arguments)
    if not (state and key):
        return compile_()
    store, loaded = state
    if key not in loaded:
        content = store.load(key)
        loaded[key] = _load(content, devices) or compile_()
        if content is None:
            store.save(key, _serialised(loaded[key], devices, arguments))
    return loaded[key]


def stored_shapes(model: Model, arguments: PyTree, trace: Callable[[], PyTree]) -> PyTree:
    """The shapes of the model's results from the store, and otherwise from `trace`."""
    if (state := _store.get()) is None or (key := _key(model, arguments)) is None:
        return trace()
    with suppress(Exception):
        return pickle.loads(state[0].load(key) or b"")
    shapes = trace()
    with suppress(Exception):
        state[0].save(key, pickle.dumps(shapes))
    return shapes


def _key(static: Any, arguments: PyTree) -> str | None:
    """What a program depends on, or None if it holds a user's code or spans processes."""
    leaves, tree = jax.tree.flatten(arguments)
    digest, foreign = surroundings((static, tree))
    if foreign or jax.process_count() > 1:
        return None
    shapes = [(leaf.shape, leaf.dtype) for leaf in leaves]
    identity = (digest, shapes, jax.device_count(), sorted(jax.config.values.items()))
    return hashlib.sha256(repr(identity).encode()).hexdigest()


def _load(content: bytes | None, devices: Any) -> Any:
    if not content:
        return None
    try:
        code, takes, gives = pickle.loads(content)
        return serialize_executable.deserialize_and_load(
            code, takes, gives, execution_devices=devices
        )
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
