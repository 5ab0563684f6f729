"""How often a fit's 95% intervals hold the values that its data were simulated from."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Literal

import numpy as np

from bench.harness import Measurement
from capjax.studies.common.fits.model import SIGMA
from capjax_fitting import intervals
from capjax_fitting.fit import fit
from capjax_fitting.intervals import Limits, Scatter
from capjax_fitting.problem import Problem
from capjax_fitting.profile import held_at
from capjax_kernels.engine import Plan

DATA_SETS = 1000


def coverage(
    model: str,
    simulate: Callable[[np.random.Generator], Problem],
    truth: Mapping[str, float],
    observations: int | None = None,
    scatter: Scatter = SIGMA,
    default: Literal["Hessian", "profile", "jackknife"] = "Hessian",
) -> Iterator[Measurement]:
    """The coverage of each kind of interval, for each parameter in `truth`.

    A profile interval holds the truth if the NLL there is within the limit, so its ends need not be
    found. Data sets with no usable fit are counted apart. Where the Hessian's errors do not hold
    there is no Hessian interval, and the data set does not count for it. The figure itself is of
    what the command prints: its `default`, or the profile's interval where it has no other.

    Args:
        observations: Their number, for a model whose intervals are small-sample by default.
    """
    random, hits = np.random.default_rng(0), defaultdict[tuple[str, str], list[bool]](list)
    for _ in range(DATA_SETS):
        found = fit(simulate(random))
        if not found.usable:
            continue
        problem, kinds = found.problem, {"asymptotic": Limits()}
        if observations:
            kinds["small-sample"] = intervals.small_sample(found, observations, scatter)
        refitted = (
            intervals.jackknife(found, Plan(1))
            if default == "jackknife" and found.regular
            else None
        )
        true = problem.to_search([truth.get(name, 1.0) for name in problem.names])
        for name, value in truth.items():
            i, holds = problem.names.index(name), {}
            held = held_at(found, [i], true[None, [i]], Plan(1))
            for kind, limits in kinds.items():
                holds[f"{kind} profile"] = (
                    held.converged[0] and held.nll[0] <= found.nll + limits.rise
                )
                if found.regular:
                    *_, lower, upper = intervals.from_hessian(found, limits)[name]
                    holds[f"{kind} Hessian"] = lower <= value <= upper
            if refitted:
                holds["jackknife"] = refitted[name].lower <= value <= refitted[name].upper
            own = "small-sample" if observations else "asymptotic"
            chosen = default if default == "jackknife" else f"{own} {default}"
            holds["printed"] = holds.get(chosen, holds[f"{own} profile"])
            for kind, hit in holds.items():
                hits[name, kind].append(bool(hit))
    for name in truth:
        yield Measurement(
            f"Coverage, {model}: {name}",
            100 * float(np.mean(hits[name, "printed"])),
            "%",
            detail="; ".join(
                f"{kind} {np.mean(own):.1%} of {len(own)}"
                for (parameter, kind), own in hits.items()
                if parameter == name
            ),
        )
