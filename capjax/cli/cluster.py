"""Running one command as several processes, through ``jax.distributed``."""

import os
import re
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import click

from capjax.cli.streams import Exit, say
from capjax.core.errors import InputError

_LOOPBACK = "127.0.0.1"
_DEFAULT_PORT = "47810"
_DEFAULT_TIMEOUT = 100
_SLURM = ("SLURM_JOB_ID", "SLURM_STEP_NODELIST", "SLURM_NTASKS", "SLURM_PROCID", "SLURM_LOCALID")


class Cluster(NamedTuple):
    """This process's place among several. The fields are the flags'."""

    processes: int | None = None
    process_id: int | None = None
    coordinator: str | None = None
    slurm: bool = False
    cluster_timeout: int = _DEFAULT_TIMEOUT

    @property
    def wanted(self) -> bool:
        """Whether the run has several processes."""
        return self.slurm or (self.processes, self.process_id, self.coordinator) != (None,) * 3

    @property
    def leads(self) -> bool:
        """Whether this process prints and saves the results."""
        return os.environ.get("SLURM_PROCID") == "0" if self.slurm else not self.process_id


def cluster_options() -> list[click.Option]:
    """The flags of a run on several machines. Unlike settings, they differ between processes."""
    return [
        click.Option(
            ["--processes"], type=click.IntRange(1), metavar="N", help="Run as N processes."
        ),
        click.Option(
            ["--process-id"], type=click.IntRange(0), metavar="I", help="This one's number, from 0."
        ),
        click.Option(
            ["--coordinator"],
            metavar="HOST:PORT",
            help=f"The one address where process 0 listens. [default: {_LOOPBACK}:{_DEFAULT_PORT}]",
        ),
        click.Option(["--slurm"], is_flag=True, help="Take the processes from Slurm's srun."),
        click.Option(
            ["--cluster-timeout"],
            type=click.IntRange(5),
            default=_DEFAULT_TIMEOUT,
            metavar="SECONDS",
            help=f"How long to wait for a missing process. [default: {_DEFAULT_TIMEOUT}]",
        ),
    ]


def arguments(cluster: Cluster) -> dict[str, Any]:
    """The keywords of ``jax.distributed.initialize``.

    JAX's own defaults would listen on every interface and probe for cloud metadata servers.
    """
    if cluster.slurm:
        if (cluster.processes, cluster.process_id) != (None, None):
            raise InputError("--slurm sets --processes and --process-id itself")
        if missing := [name for name in _SLURM if name not in os.environ]:
            raise InputError(f"--slurm: {missing[0]} is not set. Start capjax with srun")
        address = cluster.coordinator or _slurm_coordinator()
    elif cluster.processes is None or cluster.process_id is None:
        raise InputError("give both --processes and --process-id, or --slurm")
    elif cluster.process_id >= cluster.processes:
        raise InputError(f"--process-id runs from 0 to {cluster.processes - 1}")
    else:
        address = cluster.coordinator or f"{_LOOPBACK}:{_DEFAULT_PORT}"
    parts = re.fullmatch(r"(?:([\w.-]*|\[[\da-fA-F:]+\]):)?(\d{1,5})", address)
    if parts is None or not 0 < int(parts[2]) < 2**16:
        raise InputError(f"--coordinator {address!r}: write HOST:PORT, or a port alone")
    address = f"{parts[1] or _LOOPBACK}:{parts[2]}"
    return {
        "coordinator_address": address,
        "coordinator_bind_address": address,
        "num_processes": cluster.processes,
        "process_id": cluster.process_id,
        "cluster_detection_method": "slurm" if cluster.slurm else "deactivate",
        "initialization_timeout": cluster.cluster_timeout,
        "heartbeat_timeout_seconds": cluster.cluster_timeout,
        "shutdown_timeout_seconds": cluster.cluster_timeout,
    }


@contextmanager
def joined(cluster: Cluster) -> Iterator[None]:
    """Joins the other processes for the block, and ends this one if any of them is lost."""
    if not cluster.wanted:
        yield
        return
    import jax

    given = arguments(cluster)
    if cluster.leads:
        _check_free(given["coordinator_address"])
    # JAX would take SIGTERM as notice of pre-emption, and carry on.
    if "jax_enable_preemption_service" in jax.config.values:
        jax.config.update("jax_enable_preemption_service", False)
    try:
        with _library_output_on_stderr():
            jax.distributed.initialize(**given)
            yield
    except (jax.errors.JaxRuntimeError, ValueError) as error:
        if not isinstance(error, jax.errors.JaxRuntimeError) and "Gloo" not in str(error):
            raise
        say(
            "Error: another process of this run was lost or failed, so there is no result. "
            f"With --checkpoint, a new run can go on. JAX says: {str(error).splitlines()[0]}"
        )
        os._exit(Exit.FAILED)  # An orderly exit would wait for the lost process.
    jax.distributed.shutdown()


def _slurm_coordinator() -> str:
    """The step's first node, with a port that the job's number picks."""
    first = re.match(r"([^,\[]*)(?:\[(\d+)[^\]]*\]([^,\[]*))?", os.environ["SLURM_STEP_NODELIST"])
    host = "".join(first.groups("")) if first else ""
    return f"{host}:{61_440 + int(os.environ['SLURM_JOB_ID']) % 4096}"


def _check_free(address: str) -> None:
    """JAX crashes on an address that it cannot listen at, or shares one that is in use."""
    host, _, port = address.rpartition(":")
    family = socket.AF_INET6 if host.startswith("[") else socket.AF_INET
    try:
        socket.create_server((host.strip("[]"), int(port)), family=family).close()
    except OSError as error:
        raise InputError(
            f"--coordinator {address}: cannot listen there: {error.strerror}"
        ) from None


@contextmanager
def _library_output_on_stderr() -> Iterator[None]:
    """The collectives library greets on file descriptor 1, which belongs to the answer."""
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)
