"""What turns a calculation into a public function: checked settings in, a recorded result out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass
from importlib.resources import files
from typing import TYPE_CHECKING, Any, Generic, Protocol, Self, TypeVar

import jax
import numpy as np
import pandas as pd

from capjax import reading
from capjax.core.devices import choose_devices
from capjax.core.errors import InputError
from capjax.core.remarks import Doubt, Remarks, Unusual
from capjax.core.settings import PLACEMENT, SCREENING, Computing, Settings, flag_name
from capjax.core.years import spans
from capjax_kernels.engine import Plan, ReplicateError

if TYPE_CHECKING:
    from capjax.core.checkpoints import CheckpointFolder
    from capjax.output.result import Result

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
        basis: What is merely true of the method or of the bundled data.
        unusual: The inputs that looked like slips. Those not accepted are among the warnings.
    """

    command: str
    settings: Settings
    inputs: Mapping[str, reading.Source]
    bundled: frozenset[str]
    devices: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    basis: tuple[str, ...] = ()
    unusual: tuple[Unusual, ...] = ()


class Run(Generic[S_co]):
    """One call of a study: it reads the inputs, plans the replicates and keeps the record."""

    def __init__(self, command: str, settings: S_co) -> None:
        self.command = command
        self.settings = settings
        self._inputs: dict[str, reading.Source] = {}
        self._bundled: set[str] = set()
        self._doubts: dict[str, tuple[Doubt, ...]] = {}
        self.remarks = Remarks(settings.accept, settings.strict)
        self.remarks.weigh(*settings.doubts())
        self._computing = settings if isinstance(settings, Computing) else Computing()
        self.devices = choose_devices(self._computing.device, self._computing.devices)
        self._checkpoints: CheckpointFolder | None = None

    def note(self, text: str) -> None:
        """Tells the user what was done with their own files and options."""
        self.remarks.note(text)

    def warn(self, text: str) -> None:
        """Tells the user what they should check, since it may make the answer wrong."""
        self.remarks.warn(text)

    def assume(self, text: str) -> None:
        """Records what is merely true of the method or of the bundled data."""
        self.remarks.assume(text)

    def doubt(self, name: str, text: str) -> None:
        """Tells the user of an input that is possible but very unusual."""
        self.remarks.doubt(name, text)

    def tell(self, field: str, text: str) -> None:
        """A note on the user's own table, or part of the basis if the table is bundled."""
        (self.assume if self.source(field).bundled else self.note)(text)

    def variant(self, **changes: Any) -> Self:
        """This run under other settings, for a side figure. Its remarks are dropped."""
        other = copy(self)
        other.settings, other.remarks = self.settings.model_copy(update=changes), Remarks()
        return other

    def source(self, field: str) -> reading.Source:
        """The content of the table that the setting `field` names, or of its bundled stand-in."""
        if field not in self._inputs:
            given, mark = getattr(self.settings, field), self.settings.inputs()[field]
            source = self._stand_in(field) if given is None else reading.load(given, name=field)
            if mark.bundled and mark.standing != "published" and _is_copy(source, mark.bundled):
                self.remarks.mark(source.name, mark.standing)
            self._inputs[field] = source
        return self._inputs[field]

    def read(self, field: str, schema: reading.Schema, screen: bool = True) -> pd.DataFrame:
        """The checked table of the setting `field`.

        Args:
            screen: False if only some years will be used, which the caller then gives to `screen`.
        """
        table = reading.read(self.source(field), schema, self.settings)
        for note in table.notes:
            self.tell(field, note)
        for warning in table.warnings:
            self.warn(warning)
        self._doubts[field] = table.doubts
        if screen:
            self.screen(field)
        return table.frame

    def screen(
        self, field: str, years: Iterable[int | None] | None = None, column: str = ""
    ) -> None:
        """Refuses or warns of the slips in those years of a table, or of one column of it."""
        used = None if years is None else {None, *years}
        columns: dict[tuple[bool, str], list[Doubt]] = {}
        for doubt in self._doubts[field]:
            if (used is None or doubt.year in used) and column in ("", doubt.name):
                columns.setdefault((doubt.certain, doubt.name), []).append(doubt)
        for (certain, name), doubts in sorted(columns.items(), key=lambda item: not item[0][0]):
            latest = max(doubts, key=lambda doubt: doubt.year or np.inf)
            others = {doubt.year for doubt in doubts if doubt.year} - {latest.year}
            more = f" The column is unusual in {spans(filter(None, others))} too." if others else ""
            self.remarks.weigh(Doubt(f"{flag_name(field)[2:]}.{name}", latest.text + more, certain))

    def refuse(self, field: str, bad: pd.DataFrame, cause: str) -> None:
        """Stops at the first true cell of `bad`, a mask of part of the table that `read` gave."""
        for row, column in np.argwhere(bad.to_numpy(bool))[:1]:
            place = f"row {bad.index[row]}, column {bad.columns[column]!r}"
            raise InputError(f"{self.source(field).name}, {place}: {cause}")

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
            notes=(*notes, *self.remarks.notes),
            warnings=self.remarks.warnings,
            basis=self.remarks.basis,
            unusual=self.remarks.unusual,
        )

    def _claimed_checkpoints(self) -> CheckpointFolder | None:
        if (folder := self._computing.checkpoint) is None:
            return None
        from capjax.core.checkpoints import CheckpointFolder
        from capjax.output.manifest import digest, stored_settings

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
            run = Run(
                command, kind.checked({**(settings.as_given() if settings else {}), **options})
            )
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
