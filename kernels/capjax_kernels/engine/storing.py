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
    """The task's program from the store, if there is one, and otherwise from `compile_`."""
    if (state := _store.get()) is None or jax.process_count() > 1 or devices[0].platform != "cpu":
        return compile_()
    (store, loaded), (leaves, tree) = state, jax.tree.flatten(arguments)
    digest, foreign = surroundings((task, tree))
    if foreign:
        return compile_()
    shapes = [(leaf.shape, leaf.dtype) for leaf in leaves]
    identity = (digest, shapes, devices, jax.device_count(), sorted(jax.config.values.items()))
    key = hashlib.sha256(repr(identity).encode()).hexdigest()
    if key not in loaded and (content := store.load(key)):
        with suppress(Exception):  # Whatever is wrong with it, it can be compiled again.
            parts = pickle.loads(content)
            loaded[key] = serialize_executable.deserialize_and_load(
                *parts, execution_devices=devices
            )
    if key not in loaded:
        loaded[key] = compiled = compile_()
        with suppress(Exception):
            # A call to LAPACK is set up while a program is lowered, and would be lacking.
            if "custom-call" not in compiled.as_text():
                store.save(key, pickle.dumps(serialize_executable.serialize(compiled)))
    return loaded[key]
