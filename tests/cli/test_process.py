"""What only a process of its own can show."""

import json
import os
import signal
import subprocess
import sys
import zlib
from pathlib import Path
from subprocess import PIPE

import pytest

from capjax.cli.actions import study_command
from capjax.core.compile_cache import cache_folder
from capjax.studies.commands import COMMANDS

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux paths and signals")

TOY = """
import json, sys
from capjax.cli import main
from capjax.studies.commands import COMMANDS
from tests.output.toy_settings import TOY
COMMANDS["toy"] = TOY
try:
    main()
finally:
    import jax
    seen = {
        "modules": sorted({"matplotlib", "jinja2", "rich"} & set(sys.modules)),
        "devices": jax.device_count(),
        "cache": jax.config.jax_compilation_cache_dir,
        "seconds": jax.config.jax_persistent_cache_min_compile_time_secs,
    }
    print(json.dumps(seen), file=sys.stderr)
"""

HELP = """
import sys
from capjax.cli import main
from capjax.studies.commands import COMMANDS
for name in ["", "init", "rerun", *COMMANDS, *{name.split()[0] for name in COMMANDS}]:
    try:
        main([*name.split(), "--help"])
    except SystemExit as ending:
        assert ending.code == 0, name
print(sorted({"jax", "pandas", "numpy", "matplotlib", "jinja2"} & set(sys.modules)))
"""


@pytest.fixture
def start(tmp_path):
    def launch(*arguments, stdout=PIPE, **variables):
        inherited = {name: value for name, value in os.environ.items() if "JAX_" not in name}
        return subprocess.Popen(
            [sys.executable, "-c", TOY, "toy", *map(str, arguments)],
            cwd=Path(__file__).parents[2],
            env={**inherited, "XDG_CACHE_HOME": str(tmp_path / "cache"), **variables},
            stdout=stdout,
            stderr=PIPE,
            text=True,
        )

    return launch


def test_help_loads_no_heavy_library():
    run = subprocess.run([sys.executable, "-c", HELP], capture_output=True, text=True)
    assert run.stdout.endswith("\n[]\n"), run.stderr


@pytest.mark.parametrize("name", COMMANDS)
def test_no_two_options_of_a_command_share_a_flag(name):
    flags = [flag for option in study_command(name).params for flag in option.opts]
    assert len(flags) == len(set(flags))


@linux_only
def test_a_plain_run_is_lean_cached_split_and_safe_on_any_code_page(start, tmp_path):
    process = start("--devices", 2, "--label", "Мойва", PYTHONIOENCODING="cp437")
    out, err = process.communicate()
    cache = tmp_path / "cache" / "capjax" / "compiled"
    assert json.loads(err) == {"modules": [], "devices": 2, "cache": str(cache), "seconds": 0}
    assert cache.stat().st_mode & 0o777 == 0o700
    assert process.returncode == 0
    assert out.startswith(r"\u041c")


COMPILE = """
from capjax.cli.process import prepare_jax
prepare_jax()
import jax, jax.monitoring, numpy
jax.monitoring.register_event_listener(lambda event: "cache_hits" in event and print("hit"))
for power in range(2, 7):
    assert jax.jit(lambda x: x**power)(numpy.int32(2)).item() == 2**power
"""


@linux_only
@pytest.mark.slow
def test_damaged_entries_of_the_compile_cache_are_replaced_and_no_others(tmp_path):
    def hits():
        inherited = {name: value for name, value in os.environ.items() if "JAX_" not in name}
        variables = {**inherited, "XDG_CACHE_HOME": str(tmp_path)}
        run = subprocess.run([sys.executable, "-c", COMPILE], env=variables, capture_output=True)
        assert (run.returncode, run.stderr) == (0, b"")
        return run.stdout.count(b"hit")

    assert hits() == 0
    cut, emptied, altered, foreign, _ = tmp_path.rglob("*-cache")
    cut.write_bytes(cut.read_bytes()[:100])
    emptied.write_bytes(b"")
    altered.write_bytes(altered.read_bytes()[:200] + bytes(8) + altered.read_bytes()[208:])
    foreign.write_bytes(zlib.compress(b"This unpacks, but is no program."))
    assert hits() == 1
    assert hits() == 5


@linux_only
def test_a_closed_pipe_is_quiet_and_the_result_still_saved(start, tmp_path):
    process = start("--out", tmp_path / "out", JAX_COMPILATION_CACHE_DIR=str(tmp_path / "own"))
    process.stdout.close()
    saved, seen = process.stderr.read().splitlines()
    assert process.wait() == 141
    assert Path(saved.removeprefix("Saved ")).exists()
    assert json.loads(seen)["cache"] == str(tmp_path / "own")


@linux_only
def test_a_full_stdout_is_one_message(start):
    with Path("/dev/full").open("w", encoding="utf-8") as full:
        process = start(stdout=full)
        message, _ = process.communicate()[1].splitlines()
    assert process.returncode == 1
    assert "No space left" in message


@linux_only
def test_ctrl_c_ends_a_calculation_at_once(start):
    # A test runner in the background passes on an ignored SIGINT, but not a handled one.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = start("--outcome", "slow")
    signal.signal(signal.SIGINT, previous)
    assert process.stderr.readline() == "calculating\n"
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=10) == ("", "Interrupted.\n")
    assert process.returncode == 130


@linux_only
def test_an_unusable_or_foreign_cache_folder_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert cache_folder() is None
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_folder() is not None
    monkeypatch.setattr("os.geteuid", lambda: os.getuid() + 1)
    assert cache_folder() is None
