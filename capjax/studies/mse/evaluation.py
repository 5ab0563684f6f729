"""A closed loop under the engine, as tables."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.studies.mse.settings import size_problem
from capjax.studies.mse.statistics import statistics
from capjax_kernels.closed_loop import LANES, Loop, LoopError, Path, simulate
from capjax_kernels.engine import Plan
from capjax_kernels.score import Score

KEPT_PATHS = 1000
WORMS = 3
QUANTILES = {"q05_kt": 0.05, "q25_kt": 0.25, "median_kt": 0.5, "q75_kt": 0.75, "q95_kt": 0.95}


class Evaluation(NamedTuple):
    """The tables of a closed loop. Each starts with the columns that name the rule.

    Attributes:
        statistics: A row for each rule.
        yearly: By rule and year, the risk in all replicates (none in the burn-in), and quantiles
            of biomass and catch in the first `KEPT_PATHS`.
        worms: The first few replicates, by rule and year.
    """

    statistics: pd.DataFrame
    yearly: pd.DataFrame
    worms: pd.DataFrame


def evaluate(
    loop: Loop, plan: Plan, rules: pd.DataFrame, first_year: int, parallel: int = LANES
) -> Evaluation:
    """Runs a loop whose biomass and catch are in kt.

    Args:
        rules: A row for each of the loop's settings: its name under ``rule``, the operating model's
            under ``model`` if there are several, and any other columns for the statistics table.
    """
    scores, paths = run_loop(loop, plan, rules["rule"].tolist(), first_year, KEPT_PATHS, parallel)
    assert paths is not None
    return tabulate(scores, paths, rules, first_year)


def tabulate(scores: Score, paths: Path, rules: pd.DataFrame, first_year: int) -> Evaluation:
    """The tables of `evaluate`, from what `run_loop` gave."""
    rules = rules.reset_index(drop=True)
    years = pd.DataFrame({"year": first_year + np.arange(paths.tac.shape[2])})
    keys = rules[naming_columns(rules)].merge(years, how="cross")
    return Evaluation(
        rules.join(statistics(scores)), _yearly(keys, scores, paths), _worms(keys, paths)
    )


def run_loop(
    loop: Loop,
    plan: Plan,
    names: Sequence[str],
    first_year: int,
    kept: int = 0,
    parallel: int = LANES,
) -> tuple[Score, Path | None]:
    """`simulate` within the limits on size, with failed trajectories counted as collapses.

    A fault of the rule, or of every trajectory, is bad input, and is named by rule and year.
    """
    if problem := size_problem(plan.replicates, loop.size, loop.years):
        raise InputError(problem)
    with naming_faults(names, first_year):
        return simulate(loop, plan, kept, parallel, count_failures=True)


@contextmanager
def naming_faults(names: Sequence[str], first_year: int) -> Iterator[None]:
    """Turns a `LoopError` into bad input, with the rule's name and the calendar year."""
    try:
        yield
    except LoopError as error:
        raise InputError(
            f"the {error.stage} gave NaN or infinity in year {first_year + error.year} of "
            f"replicate {error.replicate}, under {names[error.setting]!r}"
        ) from None


def combine(parts: Sequence[Evaluation]) -> Evaluation:
    """The evaluations of several operating models or families of rules, end to end."""
    return Evaluation(
        *(pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True))
    )


def naming_columns(table: pd.DataFrame) -> list[str]:
    """The columns that tell which rule, and under which operating model, a row is about."""
    return [name for name in ("model", "rule") if name in table]


def _yearly(keys: pd.DataFrame, scores: Score, paths: Path) -> pd.DataFrame:
    risk = np.full(paths.biomass.shape[1:], np.nan)
    risk[:, -scores.years :] = scores.yearly_risk()
    columns = {"risk": risk.ravel()}
    for quantity, series in (("biomass", paths.biomass), ("catch", paths.catch)):
        levels = np.quantile(series, list(QUANTILES.values()), axis=0)
        for name, level in zip(QUANTILES, levels, strict=True):
            columns[f"{quantity}_{name}"] = level.ravel()
    return keys.assign(**columns)


def _worms(keys: pd.DataFrame, paths: Path) -> pd.DataFrame:
    worms = [
        keys.assign(
            replicate=replicate,
            biomass_kt=paths.biomass[replicate].ravel(),
            tac_kt=paths.tac[replicate].ravel(),
            catch_kt=paths.catch[replicate].ravel(),
        )
        for replicate in range(min(WORMS, len(paths.tac)))
    ]
    return pd.concat(worms, ignore_index=True)
