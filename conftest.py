import gc
import json
import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent

# Set before JAX loads, so that subprocesses too share one cache and leave the user's alone.
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(ROOT / ".pytest_cache" / "jax"))
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.2")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("JAX_NUMPY_RANK_PROMOTION", "raise")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def is_tuned(item):
    """Most tests would spend longer optimising a program than running it, so only some do.

    The tuned ones cover every command, and the published values behind the quota.
    """
    return bool(item.get_closest_marker("tuned"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Puts the tuned tests first, so that one worker runs them and traces their programs once.

    Another worker takes its work from the end of the list. The commands' own tests lead, since
    the examples in docstrings and in the manual can then use the results that those have kept.
    """
    for item in items:
        if item.nodeid.startswith("capjax/"):  # A docstring's example runs a whole command.
            item.add_marker("slow")
            item.add_marker("tuned")
    items.sort(key=lambda item: (not is_tuned(item), item.path.name != "test_every_command.py"))
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(scope="session", autouse=True)
def quick_compiling():
    """Gives every untuned program the engine's quick options, which take a quarter of the time.

    JAX's public way is XLA_FLAGS, which cannot change between tests. Should a later JAX rename
    this function, the tests only take longer.
    """
    import jax
    from jax._src import compiler

    from capjax_kernels.engine.options import quick_options

    build, quick = getattr(compiler, "get_compile_options", None), quick_options()

    def build_quickly(*arguments, env_options_overrides=None, **keywords):
        if not env_options_overrides and jax.config.read("jax_disable_most_optimizations"):
            env_options_overrides = quick
        return build(*arguments, env_options_overrides=env_options_overrides, **keywords)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiler, "get_compile_options", build_quickly, raising=False)
        yield


@cache
def usual_lanes():
    from capjax_fitting import search

    return search._LANES


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    import jax

    from capjax_fitting import search

    # Untuned code has no vector instructions, so each idle search would cost a whole step.
    search._LANES = usual_lanes() if is_tuned(item) else min(8, usual_lanes())
    jax.config.update("jax_disable_most_optimizations", not is_tuned(item))
    os.environ["JAX_DISABLE_MOST_OPTIMIZATIONS"] = str(not is_tuned(item))


@pytest.fixture
def public():
    """Other people's real files, which are not part of the project."""
    folder = ROOT.parent / "shared" / "public"
    if not folder.is_dir():
        pytest.skip("../shared/public is absent")
    return folder


@pytest.fixture
def command(capsys):
    """Runs the command line in this process, for its exit code, stdout and stderr."""
    from capjax.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return stop.value.code, printed.out, printed.err

    return run


@pytest.fixture
def answer(command):
    """Runs a command that must succeed, for its JSON."""

    def run(*arguments):
        code, out, err = command(*arguments, "--json")
        assert code == 0, err
        return json.loads(out)

    return run
