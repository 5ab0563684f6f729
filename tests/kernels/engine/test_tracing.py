"""A changed function gives the new answer, and an unchanged one is not compiled again."""

import os
import sys
import threading
from dataclasses import dataclass
from functools import partial
from types import ModuleType

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from capjax_kernels import closed_loop, quota, ten_percent
from capjax_kernels.engine import (
    Iteration,
    Plan,
    collect,
    iterate_rows,
    options,
    program,
    summarise,
)
from capjax_kernels.engine.surroundings import surroundings
from capjax_kernels.engine.tracing import as_one_call, jit, trace

PLAN = Plan(3, block=4, blocks_per_call=1)
LEVEL = 1.0
LEVELS = np.ones(5000)
LOCK = threading.Lock()
settings = ModuleType("settings")


@jax.jit
def jitted_level():
    return jnp.asarray(LEVEL)


@jax.jit
def jitted_array():
    return jnp.asarray(LEVELS)[2500]


def scan_body(level, _):
    return 0 * level + LEVEL, None


@dataclass(frozen=True)
class Reader:
    def __call__(self):
        return self.level

    @property
    def level(self):
        return LEVEL


def locked():
    with LOCK:
        return LEVEL


READERS = {
    "global": lambda: LEVEL,
    "array changed in place": lambda: jnp.asarray(LEVELS)[2500],
    "inner jit": jitted_level,
    "array in an inner jit": jitted_array,
    "loop body": lambda: lax.scan(scan_body, 0.0, length=2)[0],
    "property in an inner jit": jax.jit(Reader()),
    "module in an inner jit": jax.jit(lambda: settings.level),
    "lock in an inner jit": jax.jit(locked),
    "environment": lambda: float(os.environ["LEVEL"]),
    "out of sight": lambda: vars(sys.modules["sys"])["level"],
    "callback": lambda: jax.pure_callback(partial(np.float64, LEVEL), np.float64(0)),
}


@pytest.fixture
def set_level(monkeypatch):
    def change(level):
        monkeypatch.setitem(globals(), "LEVEL", level)
        monkeypatch.setenv("LEVEL", str(level))
        for module in (settings, sys):
            monkeypatch.setattr(module, "level", level, raising=False)
        LEVELS[2500] = level

    return change


@pytest.mark.parametrize("name", READERS)
def test_a_model_that_reads_a_changed_value_gives_the_new_answer(name, set_level):
    read = READERS[name]

    def model(scale, stream):
        return scale * read()

    for level in (2.0, 3.0, 2.0):
        set_level(level)
        assert collect(model, 10.0, PLAN).tolist() == [10 * level] * 3


@pytest.mark.parametrize("name", ["array changed in place", "array in an inner jit"])
def test_a_copy_gives_its_own_answer_after_the_original_has_changed(name, monkeypatch):
    def model(scale, stream):
        return scale * READERS[name]()

    # JAX uses an array without copying it only if it starts at a multiple of 64 bytes.
    room = np.full(5008, 7.0)
    original = room[-room.ctypes.data % 64 // 8 :][:5000]
    for levels in (original, original.copy()):
        monkeypatch.setitem(globals(), "LEVELS", levels)
        assert collect(model, 10.0, PLAN).tolist() == [70] * 3
        original[:] = 8


def test_a_changed_closure_may_change_the_shape_and_names_of_a_summary():
    def model(_, stream):
        return {name: jnp.full(size, level)}

    for name, size, level in (("a", 1, 2.0), ("b", 1, 2.0), ("b", 2, 5.0)):
        assert summarise(model, None, PLAN)[name].mean.tolist() == [level] * size


def test_a_harvest_rule_that_reads_a_changed_value_gives_the_new_catch(set_level):
    stages = closed_loop.Stages(
        start=lambda *_: (),
        observe=lambda *_: ((), ()),
        rule=jax.jit(lambda share, *_: share * LEVEL),
        advance=lambda model, state, tac, *_: ((), closed_loop.Outcome(tac, tac)),
    )
    loop = closed_loop.Loop(stages, None, np.array([0.5]), years=2, limit=0.0)
    for level in (2.0, 3.0):
        set_level(level)
        assert closed_loop.simulate(loop, PLAN, lanes=4)[0].mean_catch.tolist() == [[level / 2]] * 3


def test_an_iteration_that_reads_a_changed_value_gives_the_new_answer(set_level):
    loop = Iteration(lambda _, row: row, lambda _, row, x: (x * LEVEL, x > 0), lambda *a: a[2])
    for level in (2.0, 3.0):
        set_level(level)
        assert iterate_rows(loop, None, np.array([1.0, 2.0]), PLAN).tolist() == [level, 2 * level]


def test_a_model_is_compiled_once_whatever_the_seed_size_or_inputs(monkeypatch):
    programs, compiled, traces = [], program.compiled, []
    monkeypatch.setattr(
        program, "compiled", lambda *given: programs.append(compiled(*given)) or programs[-1]
    )

    def counted(level, stream):
        traces.append(None)
        return quota.critical_catch(lambda catch: level - catch, 0.0, stream.uniform("u"))

    for replicates, seed in ((10, 0), (600_000, 1)):
        collect(counted, float(seed), Plan(replicates, seed))
    assert programs[0] is programs[1] and len(traces) == 2


def test_the_jobs_of_one_call_share_a_trace_until_a_value_changes(set_level):
    job = (jit, (READERS["global"],), ())
    with as_one_call():
        first = trace(*job)
        assert trace(*job) is first
        set_level(2.0)
        last = trace(*job)
    assert first.fingerprint != last.fingerprint and trace(*job) is not last


def test_only_capjaxs_own_code_keeps_its_trace():
    def kept(function):
        return trace(jax.jit, (function,), (LEVELS,)) is trace(jax.jit, (function,), (LEVELS,))

    assert kept(jnp.sin) and not kept(lambda x: x)
    assert not surroundings(ten_percent.replicate).foreign
    assert surroundings(jax.tree.structure(jax.tree_util.Partial(jax.jit(locked)))).foreign


def test_an_array_that_is_bound_to_a_librarys_function_may_change(set_level):
    bound = partial(jnp.add, LEVELS)
    for level in (2.0, 3.0):
        set_level(level)
        found = trace(jit, (bound,), (np.float64(0),))
        assert found.traced.lower().compile()(np.float64(1))[2500] == level + 1


def test_a_compiler_option_that_xla_does_not_know_is_left_out(monkeypatch):
    known = {"xla_cpu_enable_fast_math": False}
    unknown = {"xla_no_such_option": True, "xla_cpu_prefer_vector_width": "no number"}
    monkeypatch.setattr(options, "_CPU_OPTIONS", known | unknown)
    monkeypatch.setattr(options, "_UNTUNED_OPTIONS", {})
    assert options.compiler_options("cpu") == known
    assert collect(lambda x, _: x + 0.125, 1.0, PLAN).tolist() == [1.125] * 3
