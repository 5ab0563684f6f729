"""Prints what small jobs give on the first 1, 2 and 4 devices. Run it with four CPU devices."""

import json

import jax
import numpy as np

from capjax_kernels.engine import Iteration, Plan, collect, iterate_rows, program
from capjax_kernels.quota import largest_safe_catch


def critical(level, stream):
    return level * stream.lognormal("stock", 0.3, (3,)).sum() - 200


def halve(_, row, state):
    return (state[0] / 2, state[1] + 1), state[0] < 2


HALVINGS = Iteration(lambda _, row: (row, 0 * row), halve, lambda _, row, state: state[1])


def results(plan):
    return {
        "draws": collect(critical, 150.0, plan).tolist(),
        "quota": largest_safe_catch(critical, 150.0, 0.05, plan).catch,
        "rows": iterate_rows(HALVINGS, None, np.arange(1.0, 1002), plan).tolist(),
    }


if __name__ == "__main__":
    with jax.enable_x64(True):
        plans = [
            Plan(10_007, 3, devices=tuple(jax.devices()[:count]), block=block, blocks_per_call=4)
            for count, block in ((1, 4096), (2, 333), (4, 64))
        ]
        found = [results(plan) for plan in plans]
        # As on devices with memory of their own, from which only the needed rows are copied.
        program.memory_limit = lambda _: 2**20
        print(json.dumps([*found, results(plans[-1])]))
