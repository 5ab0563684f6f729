"""What the three methods share."""

from collections.abc import Mapping
from typing import NamedTuple

from capjax.stocks.barents.survey import LOGISTIC_P1, LOGISTIC_P2_CM
from capjax.studies.common.fits.model import Model
from capjax_fitting.problem import Problem

MEASURES = {"p1": "per cm", "p2": "cm"}

STEEP = {f"p1 = {LOGISTIC_P1}": {"p1": LOGISTIC_P1}}
BENCHMARK = {
    f"p1 = {LOGISTIC_P1} and p2 = {LOGISTIC_P2_CM}": {"p1": LOGISTIC_P1, "p2": LOGISTIC_P2_CM}
}


class Prepared(NamedTuple):
    """A method's model, and whether its data are simulated."""

    model: Model
    simulated: bool = False


def restricted(
    problem: Problem, fix: Mapping[str, float], others: Mapping[str, Mapping[str, float]] = {}
) -> dict[str, Problem]:
    """Rivals that hold the benchmark's values or `others`, where `fix` leaves room for them."""
    return {
        name: problem.fixing(held)
        for name, held in (STEEP | BENCHMARK | dict(others)).items()
        if held.keys() - fix.keys() and all(fix.get(key, at) == at for key, at in held.items())
    }
