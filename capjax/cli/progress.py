"""The progress bar: on standard error, and only if that is a terminal."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from capjax.output.wording import printable

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID


_CLEAR_LINE = "\r\x1b[K"


@contextmanager
def announcing(command: str) -> Iterator[None]:
    """Shows at once that the command has begun, since loading and compiling take seconds."""
    _on_terminal(f"capjax {command} is working. A first run takes longer.")
    try:
        yield
    finally:
        _on_terminal(_CLEAR_LINE)


def _on_terminal(text: str) -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        sys.stderr.write(text)
        sys.stderr.flush()


@contextmanager
def showing_progress() -> Iterator[None]:
    """Shows the progress of the studies inside the block, and clears it afterwards."""
    from capjax.studies.run import reporting_progress

    bar = _Bar()
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    try:
        with reporting_progress(bar.update if on_terminal else None):
            yield
    finally:
        bar.close()


class _Bar:
    """A line for each stage. Rich is loaded only once a stage reports that work remains."""

    def __init__(self) -> None:
        self._display: Progress | None = None
        self._stages: dict[str, TaskID] = {}

    def update(self, label: str, done: int, total: int) -> None:
        if self._display is None:
            if done >= total:
                return
            _on_terminal(_CLEAR_LINE)
            self._display = _new_display()
            self._display.start()
        if label not in self._stages:
            self._stages[label] = self._display.add_task(printable(label), total=total)
        self._display.update(self._stages[label], completed=done, total=total)

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()


def _new_display() -> Progress:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
