"""What a GPU would be given: the widths of its searches, and the digits of its products."""

import re

import jax
import numpy as np
import pytest

from bench.jobs.refits_on_a_gpu import counted, on_a_gpu
from bench.refitted import consumption_problem, maturation_problem
from capjax_fitting import maturation_cohorts, maturation_guess, refits
from capjax_fitting.descent import descent
from capjax_fitting.fit import fit
from capjax_fitting.newton_search import NEWTON
from capjax_fitting.objective import Objective, Row
from capjax_fitting.search import _LBFGS
from capjax_kernels.engine import Iteration, Plan, iterate_rows, iterating
from capjax_kernels.stream import Stream
from tests.fitting.lines import least_squares, problem

COUNTDOWN = Iteration(
    lambda _, row: (row, 0.0 * row.astype(float)),
    lambda _, row, state: ((state[0] - 1, state[1] + state[0].astype(float)), state[0] == 1),
    lambda _, row, state: state[1],
)


def test_a_bootstrap_in_two_widths_is_the_least_squares_and_keeps_its_fits_busy():
    with on_a_gpu():
        full = fit(problem())
        found, _, turns, useful = counted(full, 4000)
    expected = [least_squares(row) for row in refits.resamples(full, Plan(4000))]
    np.testing.assert_allclose(found.estimates, expected, atol=3e-4)
    assert sorted(turns) == [64, 1024]
    assert useful.total() > 0.7 * sum(width * count for width, count in turns.items())


def test_memory_limits_the_width_and_slow_rows_end_in_the_narrow_program(monkeypatch):
    widths, join = [], iterating.join
    monkeypatch.setattr(
        iterating, "join", lambda job, plan: widths.append(job.function.lanes) or join(job, plan)
    )
    steps = np.where(np.arange(80_000) % 997, 3, 200)
    for memory, wide in ((2**34, range(20_000, 20_065)), (2**23, range(129, 10_000))):
        widths.clear()
        with on_a_gpu(memory):
            sums = iterate_rows(COUNTDOWN, None, steps, Plan(1))
        np.testing.assert_array_equal(sums, steps * (steps + 1) / 2)
        assert widths[0] in wide and set(widths) == {widths[0], 64}


def assert_all_digits(function, *arguments):
    products = re.findall(r"stablehlo.dot_general.*", jax.jit(function).lower(*arguments).as_text())
    assert products and all("precision = [HIGHEST, HIGHEST]" in line for line in products)


@pytest.mark.parametrize(
    ("model", "loop"),
    [(consumption_problem, NEWTON), (maturation_problem, NEWTON), (problem, descent(_LBFGS))],
    ids=["consumption", "maturation", "L-BFGS"],
)
def test_every_product_of_a_float32_search_keeps_all_its_digits(model, loop):
    def search(objective, row):
        state, ended = loop.step(objective, row, loop.start(objective, row))
        return loop.finish(objective, row, state), state, ended

    model = model()
    with jax.enable_x64(False):
        assert_all_digits(
            search, Objective.of(model), Row(model.scale, model.weights, *model.bounds)
        )


def test_every_product_of_the_guess_and_the_draws_keeps_all_its_digits():
    model = maturation_problem()

    def guess(cohorts, weights):
        outline = maturation_guess._outline(maturation_cohorts._ratios, cohorts, weights)
        return maturation_guess._rank(*outline, cohorts.used, weights.astype("f4")[None, None], 1)

    assert_all_digits(guess, model.data, model.weights)
    pool = refits._Pool(np.ones((5, 3)), np.ones((4, 5)), np.ones(1), np.ones(4))
    assert_all_digits(refits._resample, pool, Stream.of(0, 0))
