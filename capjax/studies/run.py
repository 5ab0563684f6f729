"""What turns a calculation into a public function: checked settings in, a recorded result out."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from inspect import Parameter, cleandoc
from threading import Thread
from typing import Any, Protocol, TypeVar

import jax
import numpy as np

from capjax.core.checkpoints import CheckpointFolder
from capjax.core.devices import choose_devices
from capjax.core.errors import InputError
from capjax.core.record import Record, digest, stored_settings
from capjax.core.settings import PLACEMENT, SCREENING, Computing, Settings
from capjax.core.signatures import described, signature
from capjax.reading.reader import Reader
from capjax_kernels.engine import Plan, ReplicateError
from capjax_kernels.engine.tracing import as_one_call

S = TypeVar("S", bound=Settings)
S_co = TypeVar("S_co", bound=Settings, covariant=True)
S_contra = TypeVar("S_contra", bound=Settings, contravariant=True)
F = TypeVar("F")
R_co = TypeVar("R_co", covariant=True)

Progress = Callable[[str, int, int], None]
"""Called with a stage's label, the replicates done and their total."""

_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def reporting_progress(progress: Progress | None) -> Iterator[None]:
    """Sends the progress of every study inside the block to `progress`."""
    token = _progress.set(progress)
    try:
        yield
    finally:
        _progress.reset(token)


class Run(Reader[S_co]):
    """One call of a study. Beside reading, it plans the replicates and keeps the record.

    Only a study's own module handles it. What that calls takes a `Reader`, a `Plan` or values.
    """

    def __init__(self, command: str, settings: S_co) -> None:
        super().__init__(settings)
        self.command = command
        self._computing = settings if isinstance(settings, Computing) else Computing()
        self.devices = choose_devices(self._computing.device, self._computing.devices)
        self._checkpoints: CheckpointFolder | None = None

    def plan(self, replicates: int, label: str) -> Plan:
        """How the engine is to run a stage that shows as `label` in the progress bar."""
        self.remarks.enforce()
        progress = _progress.get()
        return Plan(
            replicates=replicates,
            seed=self._computing.seed,
            dtype=np.float32 if getattr(self.settings, "precision", 64) == 32 else np.float64,
            devices=self.devices,
            progress=progress and (lambda done, total: progress(label, done, total)),
            checkpoints=self._claimed_checkpoints(),
        )

    def record(self) -> Record:
        """The record so far. Take it last, for the result."""
        self.remarks.enforce()
        stand_ins = ", ".join(
            f"{source.name} for {self.settings.flag(field)}"
            for field, source in self._inputs.items()
            if field in self._bundled
        )
        notes = [f"Used bundled data: {stand_ins}."] if stand_ins else []
        if self._checkpoints is not None and self._checkpoints.resumed:
            notes.append(f"Went on from the checkpoint in {self._computing.checkpoint}.")
        return Record(
            command=self.command,
            settings=self.settings,
            inputs=dict(self._inputs),
            bundled=frozenset(self._bundled),
            devices=tuple(device.device_kind for device in self.devices),
            notes=(*notes, *self.remarks.notes),
            warnings=self.remarks.warnings,
            basis=self.remarks.basis,
            unusual=self.remarks.unusual,
        )

    @contextmanager
    def compiling_meanwhile(self, trial: Callable[[Plan], object]) -> Iterator[None]:
        """Runs `trial` on one replicate in a thread, so that it compiles during the block."""
        plan = self.plan(1, "")._replace(progress=None, checkpoints=None)

        def attempt() -> None:
            # What goes wrong here goes wrong again in the real run, which reports it.
            with suppress(Exception), _computing_on(self.devices):
                trial(plan)

        if jax.process_count() > 1:
            yield
            return
        thread = Thread(target=copy_context().run, args=(attempt,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            thread.join()

    def pass_on_warnings(self) -> None:
        """Gives the warnings as Python's, for a function that returns no result to hold them."""
        for text in self.record().warnings:
            warnings.warn(text, stacklevel=4)

    def _claimed_checkpoints(self) -> CheckpointFolder | None:
        if (folder := self._computing.checkpoint) is None:
            return None
        self._checkpoints = self._checkpoints or CheckpointFolder(
            folder.expanduser(), self._computing.checkpoint_seconds, writes=jax.process_index() == 0
        )
        self._checkpoints.claim(
            self.command,
            {
                k: v
                for k, v in stored_settings(self.settings).items()
                if k not in PLACEMENT + SCREENING
            },
            {field: digest(source.content) for field, source in self._inputs.items()},
        )
        return self._checkpoints


class Study(Protocol[S_contra, R_co]):
    """A public function. It takes settings, keywords named like their fields, or both."""

    def __call__(self, settings: S_contra | None = None, /, **options: Any) -> R_co: ...


def with_keywords(kind: type[Settings], result: Any, *more: Parameter) -> Callable[[F], F]:
    """Shows the fields of `kind` in a function's signature and docstring, after any `more`."""

    def decorate(function: Any) -> Any:
        own = signature(kind, re.sub(r"<class '|'>|[\w.]+\.", "", str(result)))
        first, *others = own.parameters.values()
        function.__signature__ = own.replace(parameters=[first, *more, *others])
        function.__doc__ = f"{cleandoc(function.__doc__ or '')}\n\n{described(kind)}\n"
        return function

    return decorate


def study(command: str, kind: type[S]) -> Callable[[Callable[[Run[S]], R_co]], Study[S, R_co]]:
    """Makes the public function of `command`, which runs in float64 for its own call alone."""

    def decorate(body: Callable[[Run[S]], R_co]) -> Study[S, R_co]:
        def public(settings: S | None = None, /, **options: Any) -> R_co:
            if settings is not None and not isinstance(settings, kind):
                raise InputError(
                    f"{body.__name__} takes a {kind.__name__} or keywords, "
                    f"not a {type(settings).__name__}"
                )
            options = kind.by_field(options)
            named = {*options, *(settings.model_fields_set if settings else ())}
            chosen = kind.checked({**(settings.as_given() if settings else {}), **options})
            run = Run(command, _as_begun(command, chosen, named))
            with _computing_on(run.devices), as_one_call():
                try:
                    return body(run)
                except ReplicateError as error:
                    raise InputError(f"these inputs overflow the model: {error}") from error

        for attribute in ("__module__", "__name__", "__qualname__", "__doc__"):
            setattr(public, attribute, getattr(body, attribute))
        return with_keywords(kind, body.__annotations__.get("return", Any))(public)

    return decorate


@contextmanager
def _computing_on(devices: tuple[Any, ...]) -> Iterator[None]:
    own = next(device for device in devices if device.process_index == jax.process_index())
    with jax.enable_x64(True), jax.default_device(own):
        yield


def _as_begun(command: str, settings: S, named: set[str]) -> S:
    """A run with a checkpoint goes on under the defaults that it was begun with.

    A setting that the user has `named` stays as it is, even if its value is today's default.
    """
    if not isinstance(settings, Computing) or (folder := settings.checkpoint) is None:
        return settings
    folder = folder.expanduser()
    if not folder.is_dir() or not (
        begun := CheckpointFolder(folder, 0, False).settings_of(command)
    ):
        return settings
    former = {
        name: value
        for name, value in settings.former_values().items()
        if name not in named and begun.get(name, value) == value
    }
    return settings.checked(settings.as_given() | former)
