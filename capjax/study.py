"""What turns a calculation into a public function: checked settings in, a recorded result out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from importlib.resources import files
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

import jax
import numpy as np
import pandas as pd

from capjax import reading
from capjax.devices import choose_devices
from capjax.errors import InputError
from capjax.settings import PLACEMENT, Computing, Settings, flag_name
from capjax_kernels.engine import Plan, ReplicateError

if TYPE_CHECKING:
    from capjax.checkpoints import CheckpointFolder
    from capjax.result import Result

S = TypeVar("S", bound=Settings)
S_co = TypeVar("S_co", bound=Settings, covariant=True)
S_contra = TypeVar("S_contra", bound=Settings, contravariant=True)
R_co = TypeVar("R_co", bound="Result", covariant=True)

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


@dataclass(frozen=True)
class Record:
    """All that a result came from: enough to repeat it.

    Attributes:
        inputs: Every table that was read, bundled ones too, by the name of its setting.
        bundled: The names of those that came with capjax.
    """

    command: str
    settings: Settings
    inputs: Mapping[str, reading.Source]
    bundled: frozenset[str]
    devices: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


class Run(Generic[S_co]):
    """One call of a study: it reads the inputs, plans the replicates and keeps the record."""

    def __init__(self, command: str, settings: S_co) -> None:
        self.command = command
        self.settings = settings
        self._inputs: dict[str, reading.Source] = {}
        self._bundled: set[str] = set()
        self._notes: list[str] = []
        self._warnings: list[str] = []
        self._computing = settings if isinstance(settings, Computing) else Computing()
        self.devices = choose_devices(self._computing.device, self._computing.devices)
        self._checkpoints: CheckpointFolder | None = None

    def note(self, text: str) -> None:
        """Tells the user what was filled in or chosen on their behalf."""
        self._notes.append(text)

    def warn(self, text: str) -> None:
        """Tells the user what may make the answer wrong."""
        self._warnings.append(text)

    def source(self, field: str) -> reading.Source:
        """The content of the table that the setting `field` names, or of its bundled stand-in."""
        if field not in self._inputs:
            given, mark = getattr(self.settings, field), self.settings.inputs()[field]
            source = self._stand_in(field) if given is None else reading.load(given, name=field)
            if mark.bundled and mark.standing != "published" and _is_copy(source, mark.bundled):
                self.warn(f"The numbers in {source.name} are {mark.standing}, not observed.")
            self._inputs[field] = source
        return self._inputs[field]

    def read(self, field: str, schema: reading.Schema) -> pd.DataFrame:
        """The checked table of the setting `field`."""
        table = reading.read(self.source(field), schema, self.settings)
        self._notes.extend(table.notes)
        self._warnings.extend(table.warnings)
        return table.frame

    def refuse(self, field: str, bad: pd.DataFrame, cause: str) -> None:
        """Stops at the first true cell of `bad`, a mask of part of the table that `read` gave."""
        for row, column in np.argwhere(bad.to_numpy(bool))[:1]:
            place = f"row {bad.index[row]}, column {bad.columns[column]!r}"
            raise InputError(f"{self.source(field).name}, {place}: {cause}")

    def plan(self, replicates: int, label: str) -> Plan:
        """How the engine is to run a stage that shows as `label` in the progress bar."""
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
        stand_ins = ", ".join(
            f"{source.name} for {flag_name(field)}"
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
            notes=tuple(dict.fromkeys(notes + self._notes)),
            warnings=tuple(dict.fromkeys(self._warnings)),
        )

    def _claimed_checkpoints(self) -> CheckpointFolder | None:
        if (folder := self._computing.checkpoint) is None:
            return None
        from capjax.checkpoints import CheckpointFolder
        from capjax.output.manifest import digest, stored_settings

        self._checkpoints = self._checkpoints or CheckpointFolder(
            folder.expanduser(), self._computing.checkpoint_seconds, writes=jax.process_index() == 0
        )
        self._checkpoints.claim(
            self.command,
            {k: v for k, v in stored_settings(self.settings).items() if k not in PLACEMENT},
            {field: digest(source.content) for field, source in self._inputs.items()},
        )
        return self._checkpoints

    def _stand_in(self, field: str) -> reading.Source:
        mark = self.settings.inputs()[field]
        if mark.bundled is None:
            raise InputError(f"{flag_name(field)} is needed")
        self._bundled.add(field)
        return bundled_source(mark.bundled)


def bundled_source(name: str) -> reading.Source:
    """A file under ``capjax/data``."""
    return reading.Source(name, files("capjax").joinpath("data", name).read_bytes(), bundled=True)


def _is_copy(source: reading.Source, bundled: str) -> bool:
    return source.content.split() == bundled_source(bundled).content.split()


class Study(Protocol[S_contra, R_co]):
    """A public function. It takes settings, keywords named like their fields, or both."""

    def __call__(self, settings: S_contra | None = None, /, **options: Any) -> R_co: ...


def study(command: str, kind: type[S]) -> Callable[[Callable[[Run[S]], R_co]], Study[S, R_co]]:
    """Makes the public function of `command`, which runs in float64 for its own call alone."""

    def decorate(body: Callable[[Run[S]], R_co]) -> Study[S, R_co]:
        def public(settings: S | None = None, /, **options: Any) -> R_co:
            if settings is not None and not isinstance(settings, kind):
                raise InputError(
                    f"{body.__name__} takes a {kind.__name__} or keywords, "
                    f"not a {type(settings).__name__}"
                )
            run = Run(command, kind.checked({**dict(settings or ()), **options}))
            own = next(d for d in run.devices if d.process_index == jax.process_index())
            with jax.enable_x64(True), jax.default_device(own):
                try:
                    return body(run)
                except ReplicateError as error:
                    raise InputError(f"these inputs overflow the model: {error}") from error

        # Not functools.wraps: help() would then show the body's signature.
        for attribute in ("__module__", "__name__", "__qualname__", "__doc__"):
            setattr(public, attribute, getattr(body, attribute))
        return public

    return decorate
