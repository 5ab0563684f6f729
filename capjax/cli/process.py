"""Settings of the whole process. Only the command line makes them unasked."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from capjax.cli.streams import Exit
from capjax.core.compile_cache import use_cache


def prepare_jax(devices: int | None = None) -> None:
    """Switches on the compile cache and splits the CPU into `devices`, before JAX's first use."""
    import jax

    use_cache()
    if devices is not None:
        # If JAX is already in use this fails, and the study says how many devices there are.
        with suppress(RuntimeError):
            jax.config.update("jax_num_cpu_devices", devices)


@contextmanager
def importing() -> Iterator[None]:
    """Spares the garbage collector, now and at exit, the many objects that imports leave."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def exiting_on_interrupt() -> Iterator[None]:
    """Makes Ctrl-C end the process at once. For stretches that write nothing of the user's.

    A KeyboardInterrupt would not do: it is lost if it arises in JAX's garbage-collector callback,
    becomes an ImportError in an extension module, and leaves Python waiting for running programs.
    """
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    signal.signal(signal.SIGINT, _exit_interrupted)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _exit_interrupted(*_: object) -> NoReturn:
    # The progress bar hides the cursor while it shows.
    restore = b"\x1b[?25h\n" if os.isatty(2) and "rich.progress" in sys.modules else b""
    with suppress(OSError):
        os.write(2, restore + b"Interrupted.\n")
    os._exit(Exit.INTERRUPTED)
