"""The escapement rule on an integrated risk, whose answer does not move with the seed.

A small lattice gives the shape of the risk against the catch. All the replicates then go to the one
catch at the limit, and the curve is moved to pass through their result.
"""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from capjax_kernels.engine import Plan
from capjax_kernels.engine.tracing import as_one_call
from capjax_kernels.integration import Integral, mean_risks
from capjax_kernels.quota import Quota

Floats = NDArray[np.float64]
"""A NumPy array in float64."""

Known = dict[float, float]
"""The risks of the whole catches that have been tried."""

SHIFTS = 16
"""The independent lattices whose spread gives the standard error."""

_ROUGH_REPLICATES = 4096
_KNOTS = 16
_ROUGH_ERROR_KT = 0.5


@as_one_call()
def largest_safe_catch(integral: Integral, limit: float, reach: float, plan: Plan) -> Quota:
    """Applies the rule. Its risks are exact at the limit, and interpolated far from it.

    Args:
        reach: A catch whose risk is likely to be above one half. It is doubled until it is.
    """
    few = _ROUGH_REPLICATES // (1 if plan.replicates > 8 * _ROUGH_REPLICATES else 4)
    rough = plan._replace(replicates=few, progress=None, checkpoints=None)

    def on(own: Plan, shifts: int) -> Callable[[list[float]], Known]:
        return lambda tried: dict(
            zip(tried, mean_risks(integral, tried, own, shifts).mean(axis=0), strict=True)
        )

    known: Known = {}
    while not known or known[max(known)] <= max(limit, 0.5):
        knots = np.linspace(0, max(reach, _KNOTS), _KNOTS).round().tolist()
        known, reach = on(rough, 1)(knots), 2 * max(reach, _KNOTS)
    known = _narrowed(known, limit, on(rough, 1))

    catch = _safe(curve(known), limit)
    risks = mean_risks(integral, catch, plan, SHIFTS)
    known, error = _through(known, catch, risks.mean()), risks.std(ddof=1) / math.sqrt(SHIFTS)
    noise = catch_error(curve(known), limit, error) * math.sqrt(plan.replicates / rough.replicates)
    if noise > _ROUGH_ERROR_KT:
        # The small lattice cannot tell neighbouring kilotonnes apart.
        far = {each: risk for each, risk in known.items() if abs(each - catch) > 6 * noise}
        ends = {end: known[end] for end in (0.0, max(known))}
        known = _narrowed(ends | far | on(plan, SHIFTS)([catch]), limit, on(plan, SHIFTS))
    risks = curve(known)
    return Quota(_safe(risks, limit), catch_error(risks, limit, error), risks)


def curve(known: Known) -> Floats:
    """The risks of the catches 0, 1, 2, ...: as `known`, and between them linear in probits."""
    catches, risks = np.array(sorted(known.items())).T
    risks = np.maximum.accumulate(risks)
    probits = np.interp(np.arange(catches[-1] + 1), catches, list(map(_probit, risks)))
    between = np.array(list(map(_share, probits.tolist())))
    between[probits <= _probit(0)] = 0
    between[catches.astype(int)] = risks
    return np.maximum.accumulate(between)


def catch_error(risks: Floats, limit: float, error: float) -> float:
    """The standard error of the quota, from that of the risk."""
    low, high = np.interp([limit - 2 * error, limit + 2 * error], risks, np.arange(len(risks)))
    return float(high - low) / 4


def _safe(risks: Floats, limit: float) -> int:
    return max(int(np.argmax(risks > limit)) - 1, 0)


def _narrowed(known: Known, limit: float, evaluate: Callable[[list[float]], Known]) -> Known:
    """Tries catches until the safe one and the next are both known.

    Beside the curve's guess it tries the thirds of the bracket, in case the risk is a step.
    """
    while not {guess := _safe(curve(known), limit), guess + 1} <= known.keys():
        low = max(each for each in known if each <= guess)
        high = min(each for each in known if each > guess)
        tried = {guess, guess + 1, *np.linspace(low, high, 4).round().tolist()} - known.keys()
        known = known | evaluate(sorted(tried))
    return known


def _through(known: Known, catch: float, risk: float) -> Known:
    """The risks, all moved by as many probits as it takes to give `risk` at `catch`."""
    step = _probit(risk) - _probit(known[catch]) if min(risk, known[catch]) > 0 else 0
    moved = {
        each: _share(_probit(own) + step) if 0 < own < 1 else own for each, own in known.items()
    }
    return moved | {catch: float(risk)}


def _probit(share: float) -> float:
    return NormalDist().inv_cdf(min(max(share, 1e-300), 1 - 1e-16))


def _share(probit: float) -> float:
    return math.erfc(-probit / math.sqrt(2)) / 2
