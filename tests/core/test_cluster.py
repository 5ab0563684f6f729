"""Real processes, which talk over loopback only."""

import ipaddress
import socket
from pathlib import Path

import pytest

from capjax.cli.cluster import Cluster, arguments
from capjax.core.errors import InputError
from tests.core.support import ADVICE, assert_same_advice, finished, wait_for_progress


def host_is_loopback():
    """JAX's CPU collectives listen at the address of the machine's own name."""
    try:
        return ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback
    except OSError:
        return False


on_loopback = pytest.mark.skipif(not host_is_loopback(), reason="the host name is not loopback")


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def listeners(port):
    """The addresses that listen at a port, in Linux's hexadecimal."""
    rows = [
        line.split()
        for name in ("tcp", "tcp6")
        if (table := Path("/proc/net", name)).exists()
        for line in table.read_text(encoding="utf-8").splitlines()[1:]
    ]
    return [
        row[1].split(":")[0] for row in rows if row[1].endswith(f":{port:04X}") and row[3] == "0A"
    ]


@on_loopback
@pytest.mark.slow
def test_two_processes_give_the_result_of_one_and_one_of_them_writes(start, answer, port, tmp_path):
    flags = (*ADVICE, "--replicates", 100_003)
    slurm = {"SLURM_JOB_ID": "1", "SLURM_STEP_NODELIST": "localhost", "SLURM_NTASKS": "2"}
    slurm |= {"SLURM_PROCID": "1", "SLURM_LOCALID": "1"}
    both = ("-m", "capjax", *flags, "--json", "--coordinator", port, "--device", "cpu")
    first = start(*both, "--processes", 2, "--process-id", 0, "--out", tmp_path / "first")
    second = start(*both, "--slurm", "--out", tmp_path / "second", **slurm)
    assert_same_advice(finished(first), answer(*flags))
    assert (second.communicate(timeout=60)[0], second.returncode) == ("", 0)
    assert [path.name for path in tmp_path.iterdir()] == ["first"]
    assert (tmp_path / "first" / "run.json").read_text().count('"cpu"') == 3


@on_loopback
@pytest.mark.slow
def test_a_lost_worker_ends_the_run_with_a_clear_error(start, port, tmp_path):
    flags = ("-m", "capjax", *ADVICE, "--replicates", 2_000_000_000, "--coordinator", port)
    flags += (
        "--processes",
        2,
        "--device",
        "cpu",
        "--checkpoint",
        tmp_path,
        "--checkpoint-seconds",
        0,
    )
    first, second = (start(*flags, "--process-id", number) for number in (0, 1))
    wait_for_progress(tmp_path, first)
    if Path("/proc/net/tcp").exists():
        assert listeners(port) and all(address.endswith("0100007F") for address in listeners(port))
    second.kill()
    out, err = first.communicate(timeout=200)
    assert (first.returncode, out) == (1, "")
    assert "another process of this run was lost" in err and "Traceback" not in err


def test_the_coordinator_binds_what_is_given_and_nothing_is_detected():
    for given, address in (
        (None, "127.0.0.1:47810"),
        ("9000", "127.0.0.1:9000"),
        ("[::1]:9", "[::1]:9"),
    ):
        found = arguments(Cluster(2, 0, given))
        assert found["coordinator_bind_address"] == found["coordinator_address"] == address
        assert found["cluster_detection_method"] == "deactivate"


@pytest.mark.parametrize(
    ("nodes", "first"), [("a1,b2", "a1"), ("gpu[007-009,012],b", "gpu007"), ("r[1,3]-ib", "r1-ib")]
)
def test_slurms_first_node_coordinates(monkeypatch, nodes, first):
    for name in ("JOB_ID", "NTASKS", "PROCID", "LOCALID"):
        monkeypatch.setenv(f"SLURM_{name}", "2")
    monkeypatch.setenv("SLURM_STEP_NODELIST", nodes)
    assert arguments(Cluster(slurm=True))["coordinator_bind_address"] == f"{first}:61442"


@pytest.mark.parametrize(
    ("cluster", "cause"),
    [
        (Cluster(2), "both --processes and --process-id"),
        (Cluster(2, 2), "from 0 to 1"),
        (Cluster(2, 0, "host"), "HOST:PORT"),
        (Cluster(slurm=True), "srun"),
    ],
)
def test_flags_that_make_no_cluster_are_refused(monkeypatch, cluster, cause):
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    with pytest.raises(InputError, match=cause):
        arguments(cluster)


def test_a_port_in_use_is_refused(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        flags = ("--processes", 2, "--process-id", 0, "--coordinator", taken.getsockname()[1])
        code, _, err = command(*ADVICE, *flags)
    assert code == 2 and "cannot listen there" in err
