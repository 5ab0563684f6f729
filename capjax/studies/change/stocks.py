"""Each stock's inputs, in the groups that a change is split among, and the TAC that they give."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.stocks.barents import forecast as barents
from capjax.stocks.iceland import projection as iceland
from capjax.studies.change.runs import Advice
from capjax.studies.commands import COMMANDS
from capjax.studies.common.barents import simulation
from capjax.studies.common.barents.feeding import estimate_feeding
from capjax.studies.common.iceland import RULE
from capjax.studies.common.rule import Rule
from capjax_kernels import newfoundland
from capjax_kernels.engine import Plan
from capjax_kernels.feeding import Feeding
from capjax_kernels.forecast import Forecast
from capjax_kernels.iceland import Projection
from capjax_kernels.survival import survivors

Parts = dict[str, Any]


class Stock(NamedTuple):
    """How a stock's advice is taken apart and put together.

    Attributes:
        groups: The names of the `parts` that each cause consists of.
        tac: The whole season's, unrounded, from any mixture of two runs' parts.
    """

    name: str
    groups: dict[str, tuple[str, ...]]
    parts: Callable[[Advice, Plan], Parts]
    tac: Callable[[Parts, Plan], float]


def _unrounded(rule: Rule, inputs: Any, risk: float, plan: Plan) -> float:
    """The further catch at which the risk meets its limit, or 0 if it is above it with none."""
    catch, _, risks = rule.quota(inputs, risk, "integrate", plan)
    return catch + float(np.interp(risk, risks[catch : catch + 2], [0, 1]))


def _barents_parts(advice: Advice, plan: Plan) -> Parts:
    settings, reader = advice.settings, Reader(advice.settings)
    if settings.assessment == "life-cycle":
        raise InputError(
            f"{advice.name} is from the life-cycle model, which estimates the survey's error, the "
            "mortality and the feeding together, so its change cannot be split among them"
        )
    inputs = barents.read_inputs(reader)
    try:
        cmax, chalf = advice.table("pairs")[["cmax", "chalf"]].to_numpy(float).T
        feeding = Feeding(cmax, chalf, settings.response)
    except InputError:
        refits = plan._replace(replicates=settings.bootstrap, seed=settings.seed)
        feeding, _ = estimate_feeding(inputs.feeding, settings, refits, reader.remarks)
    taken = advice.answer["catch_taken_kt"]
    return inputs.forecast._asdict() | {"feeding": feeding, "risk": settings.risk, "taken": taken}


def _barents_tac(parts: Parts, plan: Plan) -> float:
    forecast = Forecast(*(parts[name] for name in Forecast._fields))
    return float(parts["taken"] + _unrounded(simulation.RULE, forecast, parts["risk"], plan))


def _iceland_parts(advice: Advice, _: Plan) -> Parts:
    settings = advice.settings
    if settings.initial:
        raise InputError(f"{advice.name} is an initial advice, which has no projection to split")
    projection, stock, _status = iceland.read_inputs(Reader(settings))
    return projection._asdict() | {
        "predators": projection.predation.biomass,
        "predation": replace(projection.predation, biomass=np.zeros(0)),
        "season_taken": stock.taken,
        "share": settings.intermediate_share if stock.stage == "intermediate" else 1.0,
        "risk": settings.risk,
    }


def _iceland_tac(parts: Parts, plan: Plan) -> float:
    whole = parts | {"predation": replace(parts["predation"], biomass=parts["predators"])}
    projection = Projection(*(whole[name] for name in Projection._fields))
    taken, further = parts["season_taken"], _unrounded(RULE, projection, parts["risk"], plan)
    return float(max(parts["share"] * (taken + further), taken))


def _newfoundland_parts(advice: Advice, _: Plan) -> Parts:
    settings = advice.settings
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        projection: Any = COMMANDS[advice.command].function("newfoundland_forecast")(settings)
    rows = [row for row in advice.answer["by_age"] if row["parameters"] == settings.parameters]
    columns = ("age", "s1", "s2", "proportion_mature", "weight_g")
    return {name: np.array([row[name] for row in rows], float) for name in columns} | {
        "fish": newfoundland.Fish(*(part[:-1] for part in projection.fish)),
        "rate": settings.harvest_rate,
    }


def _newfoundland_tac(parts: Parts, _: Plan) -> float:
    immature, mature, catch = parts["fish"]
    left = survivors(immature, mature, catch, parts["s1"], parts["s2"])
    biomass = np.sum(left * parts["proportion_mature"] * parts["weight_g"])
    return max(float(parts["rate"] * biomass), 0.0)


STOCKS = {
    "advise barents": Stock(
        "Barents Sea capelin",
        {
            "survey": ("survey",),
            "cod": ("predators",),
            "mortality": ("annual_z",),
            "feeding": ("feeding",),
            "settings": ("fishery", "escapement", "risk", "taken"),
        },
        _barents_parts,
        _barents_tac,
    ),
    "advise iceland": Stock(
        "Icelandic capelin",
        {
            "survey": ("assessment", "taken", "season_taken"),
            "predators": ("predators",),
            "feeding": ("predation",),
            "migration": ("route",),
            "stage": ("share",),
            "settings": ("blim", "risk"),
        },
        _iceland_parts,
        _iceland_tac,
    ),
    "advise newfoundland": Stock(
        "Newfoundland capelin",
        {
            "survey": ("fish",),
            "mortality": ("s1", "s2"),
            "maturity": ("proportion_mature",),
            "weights": ("weight_g",),
            "settings": ("rate",),
        },
        _newfoundland_parts,
        _newfoundland_tac,
    ),
}
