"""The steps around any calculation: check the folder, show progress, print and save."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from capjax.cli.progress import showing_progress
from capjax.cli.streams import Exit, say, show
from capjax.core.errors import InputError

if TYPE_CHECKING:
    from capjax.output.result import Result


def check_out(out: Path | None, command: str, tables: dict[str, Any]) -> None:
    """Refuses a folder that could not be saved in, before any time is spent on the answer."""
    if out is not None:
        from capjax.output.folder import check_folder
        from capjax.reading.source import files_behind

        check_folder(out, command, {field: files_behind(given) for field, given in tables.items()})


@contextmanager
def calculating() -> Iterator[None]:
    """Shows progress, and keeps whatever a library prints out of the answer.

    Whole programs are stored only if the command line has the process to itself. Other Python code
    might have changed the models, which the store could not tell.
    """
    from capjax.core.result_cache import Programs
    from capjax_kernels.engine.storing import storing_in

    store = storing_in(Programs()) if click.get_current_context().obj else nullcontext()
    with redirect_stdout(sys.stderr), showing_progress(), store:
        yield


def deliver(answer: str, result: Result, out: Path | None, sound: bool) -> Exit:
    """Prints, then saves. Each is tried whatever becomes of the other."""
    printed = show(answer)
    if out is not None:
        try:
            result.save(out)
        except (OSError, InputError) as error:
            cause = getattr(error, "strerror", None) or error
            say(f"Error: nothing was saved in {out}: {cause}")
            return Exit.FAILED
        say(f"Saved {out / 'report.html'}")
    return printed or (Exit.DONE if sound else Exit.UNSOUND)
