"""The operating model against the history, under the historical catches."""

from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax.core import years
from capjax.studies.mse.escapement.conditioning import Conditioned
from capjax.studies.mse.escapement.features import Values, autocorrelation, of_biomass
from capjax_kernels import life_cycle
from capjax_kernels.engine import Plan, collect
from capjax_kernels.life_cycle import History

REPLICATES = 1000

_TOLERATED = 0.25
_LOST_KT = 10

_replay = jax.jit(life_cycle.replay)


class Check(NamedTuple):
    """How far the operating model resembles the history.

    Attributes:
        features: Features of the history, of its replay and of resampled histories.
        series: The history and its replay, by survey year.
        resampled: The maturing biomass of the resampled histories, by replicate and year.
        kind: What those histories are called.
    """

    features: pd.DataFrame
    series: pd.DataFrame
    resampled: Values
    kind: str = "resampled"

    def doubts(self) -> Iterator[str]:
        """Where it does not, in words."""
        if misfits := self.features.loc[~self.features["resembles"], "feature"].tolist():
            yield f"The history lies outside 90% of the {self.kind} ones in: {'; '.join(misfits)}."
        series = self.series
        miss = (series["replay_maturing_kt"] - series["maturing_kt"]).abs()
        if (missed := miss > _TOLERATED * series["maturing_kt"]).any():
            yield (
                f"The replay of the history misses the maturing biomass by over {_TOLERATED:.0%} "
                f"in {years.spans(series.loc[missed, 'survey_year'])}."
            )
        lost = np.mean(self.resampled[:, -3:].max(axis=1) < _LOST_KT)
        if lost and self.kind == "resampled":
            yield (
                f"Under historical catches, {lost:.1%} of the resampled histories end with three "
                f"years under {_LOST_KT} kt maturing. Those catches do not stop in a collapse."
            )


def check(conditioned: Conditioned, blim: float, plan: Plan) -> Check:
    """Replays the history's years in their order, and resamples them as the closed loop does."""
    life, catches, observed, table = conditioned
    replayed = jax.device_get(_replay(life, catches, np.arange(len(table), dtype=np.int32)))
    resampled = collect(
        life_cycle.resampled, (life, catches), plan._replace(block=256, blocks_per_call=2)
    )
    found = (_features(past, blim) for past in (observed, replayed, resampled))
    return Check(
        compared(*found), beside(table["survey_year"], observed, replayed), resampled.biomass
    )


def compared(
    observed: dict[str, Values], replayed: dict[str, Values], simulated: dict[str, Values]
) -> pd.DataFrame:
    """A row for each feature, with whether the history is inside the simulated 90% range."""
    rows = []
    for name, value in observed.items():
        low, middle, high = np.quantile(simulated[name], [0.05, 0.5, 0.95]).tolist()
        real = float(value)
        rows.append((name, real, float(replayed[name]), low, middle, high, low <= real <= high))
    columns = ["feature", "history", "replay", "q05", "median", "q95", "resembles"]
    return pd.DataFrame(rows, columns=columns)


def beside(survey_years: pd.Series, observed: History, replayed: History) -> pd.DataFrame:
    """The history and its replay, by survey year."""
    series = {"survey_year": survey_years}
    names = ("recruits_billion", "maturing_kt", "catch_kt", "ssb_kt")
    for name, real, modelled in zip(names, observed, replayed, strict=True):
        series |= {name: real, f"replay_{name}": modelled}
    return pd.DataFrame(series)


def _features(past: History, blim: float) -> dict[str, Values]:
    return of_biomass(past.biomass) | {
        "Mean at age 2 (billions)": past.recruits.mean(axis=-1),
        "Age 2 autocorrelation, 1 year": autocorrelation(past.recruits, 1),
        "Mean SSB (kt)": past.ssb.mean(axis=-1),
        f"Years with SSB under {blim:g} kt": (past.ssb < blim).sum(axis=-1),
        "Mean catch (kt)": past.catch.mean(axis=-1),
    }
