"""How often a fit's 95% intervals hold the values that its data were simulated from."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from bench.harness import Measurement
from capjax_fitting.fit import fit
from capjax_fitting.problem import Problem
from capjax_fitting.profile import held_at, rise_limit
from capjax_kernels.engine import Plan

DATA_SETS = 1000


def coverage(
    model: str, simulate: Callable[[np.random.Generator], Problem], truth: Mapping[str, float]
) -> Iterator[Measurement]:
    """The coverage of the profile and the Hessian interval of each parameter in `truth`.

    A profile interval holds the truth if the NLL there is within the limit, so its ends need not be
    found. Data sets with no usable fit are counted apart. Where the Hessian's errors do not hold
    there is no Hessian interval, and the data set does not count for it.
    """
    random, hits, statuses = np.random.default_rng(0), Counter[tuple[str, str]](), Counter[str]()
    for _ in range(DATA_SETS):
        found = fit(simulate(random))
        statuses.update(usable=found.usable, regular=found.regular)
        if not found.usable:
            continue
        problem = found.problem
        true = problem.to_search([truth.get(name, 1.0) for name in problem.names])
        units = np.where(problem.logged, found.estimates, problem.scale)
        for name in truth:
            i = problem.names.index(name)
            held = held_at(found, [i], true[None, [i]], Plan(1))
            hits[name, "profile"] += bool(
                held.converged[0] and held.nll[0] <= found.nll + rise_limit()
            )
            reach = 1.96 * found.standard_errors[i] / units[i]
            hits[name, "Hessian"] += bool(
                found.regular and abs(true[i] - found.position[i]) <= reach
            )
    for name in truth:
        hessian = f"{hits[name, 'Hessian'] / max(statuses['regular'], 1):.1%}"
        yield Measurement(
            f"Coverage, {model}: {name}",
            100 * hits[name, "profile"] / max(statuses["usable"], 1),
            "%",
            detail=f"profile, of {statuses['usable']} usable fits; "
            f"Hessian {hessian} of {statuses['regular']} regular ones",
        )
