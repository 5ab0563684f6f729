"""Standard output and standard error, which may be closed, full or unable to show a letter."""

import errno
import io
import os
import sys
from contextlib import suppress
from enum import IntEnum

from capjax.output.wording import printable_lines


class Exit(IntEnum):
    """The exit codes."""

    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    UNSOUND = 3
    INTERRUPTED = 130
    PIPE_CLOSED = 141


def prepare_streams() -> None:
    """Has letters that the console's code page lacks spelled out, rather than stop the run."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def show(answer: str) -> Exit:
    """Prints the answer. A failure is returned, not raised, so that the result is still saved."""
    try:
        print(answer, flush=True)
    except OSError as error:
        silence_stdout()
        # Windows reports a closed pipe as an invalid argument.
        if error.errno in (errno.EPIPE, errno.EINVAL):
            return Exit.PIPE_CLOSED
        say(f"Error: could not write to standard output: {error.strerror}")
        return Exit.FAILED
    return Exit.DONE


def say(message: str) -> None:
    """Prints a message on standard error, if there is one."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(printable_lines(message), file=sys.stderr, flush=True)


def silence_stdout() -> None:
    """Drops output that cannot be written, which Python would try again, noisily, at exit."""
    if sys.stdout is None:
        return
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
