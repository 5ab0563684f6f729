"""``change`` as a function."""

from pathlib import Path

import jax
import numpy as np
import pandas as pd
from pydantic import Field

from capjax.core.errors import InputError
from capjax.core.remarks import repeating
from capjax.core.settings import Settings
from capjax.output.result import Result
from capjax.studies.change import shapley
from capjax.studies.change.result import AdviceChange
from capjax.studies.change.runs import Advice, open_advice
from capjax.studies.change.stocks import STOCKS, Parts
from capjax.studies.run import Run

_REPLICATES = 2**16
_ROUNDING_KT = 2


class ChangeSettings(Settings):
    """What changed between two advices."""

    before: str = Field("", description="The run to start from.")
    after: str = Field("", description="The run that is compared with it.")


def change(before: str | Path | Result, after: str | Path | Result) -> AdviceChange:
    """Splits the change in the TAC between two advices among its causes, as Shapley values.

    Each stock has its own causes.

    - Barents Sea: `survey` is the maturing biomass with its CVs, scaling and maturation. `cod` is
      the predation ability with its CVs and the Svalbard fractions. `mortality` is the autumn's.
      `feeding` is cmax, chalf and the type of response. `settings` are the escapement, the risk
      limit, the timing of the catch and the catch already taken.
    - Iceland: `survey` is the stock on 15 January, with the surveys' weights and corrections and
      the catch already taken. `predators` is their biomass by area, `feeding` their cmax and
      chalf, and `migration` the route of the stock and the fleet. `stage` is the part of the
      computed TAC that is advised. `settings` are B_lim and the risk limit.
    - Newfoundland: `survey` is the numbers at age and the catch already taken. `mortality`,
      `maturity` and `weights` are the parameters that set the TAC. `settings` is the harvest rate.

    Each mixture of the two runs uses the integrated risk with 65,536 replicates. If no cause
    changed, any difference goes to `settings`. The warnings and assumptions of both runs are
    passed on, and there is a warning if a run's inputs no longer give its TAC.

    Args:
        before: A folder that an ``advise`` command saved, or its result.
        after: Another, of the same stock.

    Raises:
        InputError: The runs are not two advices for one stock, or a saved file has changed.

    Example:
        >>> from capjax import advise_newfoundland as advise
        >>> found = change(advise(parameters="old"), advise(parameters="old", harvest_rate=0.2))
        >>> round(found.shares_kt["settings"]), found.shares_kt["survey"]
        (163, 0.0)
    """
    with repeating():
        runs = open_advice(before, "before"), open_advice(after, "after")
    if runs[0].command != runs[1].command:
        raise InputError(
            f"{runs[0].name} is a run of '{runs[0].command}' and {runs[1].name} of "
            f"'{runs[1].command}': give two runs of one stock"
        )
    run = Run("change", ChangeSettings(before=runs[0].name, after=runs[1].name))
    stock, plan = STOCKS[runs[0].command], run.plan(_REPLICATES, "Mixed runs")
    with jax.enable_x64(True):
        with repeating():
            old, new = (stock.parts(each, plan) for each in runs)
        groups = _groups(run, stock.groups, runs, old, new)
        changed = [
            cause for cause, names in groups.items() if any(_differ(old[n], new[n]) for n in names)
        ]

        def tac(causes: frozenset[str]) -> float:
            return stock.tac(old | {n: new[n] for cause in causes for n in groups[cause]}, plan)

        tacs = shapley.worths(changed, tac)

    start, end = tacs[frozenset()], tacs[frozenset(changed)]
    saved = [float(each.answer["tac_kt"]) for each in runs]
    _remark(run, runs, (start, end))
    if changed:
        shares = shapley.shares(tacs | {frozenset(): saved[0], frozenset(changed): saved[1]})
    else:
        shares = {"settings": saved[1] - saved[0]}
        run.note("The runs have the same inputs and rule. Only the computation can differ.")
    table = pd.DataFrame(
        {
            "cause": list(groups),
            "changed": [cause in changed for cause in groups],
            "share_kt": [shares.get(cause, 0.0) for cause in groups],
            "alone_kt": [tacs.get(frozenset([cause]), start) - start for cause in groups],
        }
    )
    return AdviceChange(
        stock=stock.name,
        before_tac_kt=saved[0],
        after_tac_kt=saved[1],
        rounding_kt=saved[1] - saved[0] - (end - start),
        shares=table,
        record=run.record(),
    )


def _groups(
    run: Run[ChangeSettings],
    groups: dict[str, tuple[str, ...]],
    runs: tuple[Advice, Advice],
    old: Parts,
    new: Parts,
) -> dict[str, tuple[str, ...]]:
    """The stock's groups, so arranged that every mixture of the two runs makes sense."""
    if _differ(old.get("age"), new.get("age")):
        raise InputError("the two runs have different ages, so their inputs cannot be exchanged")
    if len({getattr(each.settings, "survey_date", None) for each in runs}) > 1:
        run.note(
            "The surveys are of different dates, so the survey's share includes the mortality and "
            "the catch between them, and the timing of the fishery."
        )
        dated = ("survey", "annual_z", "fishery", "taken")
        return groups | {"survey": dated, "mortality": (), "settings": ("escapement", "risk")}
    return groups


def _differ(old: object, new: object) -> bool:
    structures = {jax.tree.structure(old), jax.tree.structure(new)}
    return len(structures) > 1 or not all(
        np.shape(a) == np.shape(b) and np.allclose(a, b, rtol=1e-12, atol=0)
        for a, b in zip(jax.tree.leaves(old), jax.tree.leaves(new), strict=True)
    )


def _remark(
    run: Run[ChangeSettings], runs: tuple[Advice, Advice], recomputed: tuple[float, float]
) -> None:
    run.assume(
        "A share is what a cause adds to the TAC, as a mean over all the orders in which the "
        "causes can be changed (its Shapley value). Alone is its effect if nothing else changes."
    )
    for key, pass_on in (("warnings", run.warn), ("basis", run.assume)):
        old, new = (each.answer.get(key, ()) for each in runs)
        for text in dict.fromkeys([*old, *new]):
            where = "both runs" if text in old and text in new else runs[text in new].name
            pass_on(f"In {where}: {text}")
    for advice, tac in zip(runs, recomputed, strict=True):
        answer = advice.answer
        error = answer.get("tac_standard_error_kt") or 0
        if abs(tac - answer["tac_kt"]) > _ROUNDING_KT + 4 * error:
            run.warn(
                f"The inputs of {advice.name} now give {tac:,.1f} kt, not its "
                f"{answer['tac_kt']:,g} kt. The shares include that difference."
            )
        if not answer.get("remaining_kt", answer["tac_kt"]):
            run.note(
                f"No catch is left to take in {advice.name}. A TAC cannot fall further, so the "
                "shares do not show how far the stock is from allowing one."
            )
