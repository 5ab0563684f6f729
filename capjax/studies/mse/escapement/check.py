"""How far an operating model resembles the history, in tables and in words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core import years
from capjax.studies.mse.escapement.features import Values
from capjax_kernels.life_cycle import History

RANGE = {"q05": 0.05, "median": 0.5, "q95": 0.95}

_TOLERATED = 0.25
_LOST_KT = 10


class Check(NamedTuple):
    """One operating model beside the history.

    Attributes:
        features: Features of the history, of its replay and of simulated histories.
        series: The history and its replay, by survey year.
        resampled: The maturing biomass of the simulated histories, by replicate and year.
        kind: What those histories are called.
    """

    features: pd.DataFrame
    series: pd.DataFrame
    resampled: Values
    kind: str

    def doubts(self) -> Iterator[str]:
        """Where the model does not resemble the history, in words."""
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


def ranges(observed: dict[str, Values], simulated: dict[str, Values]) -> pd.DataFrame:
    """A row for each feature, with whether the history is inside the simulated 90% range."""
    rows = [
        (name, float(value), *np.quantile(simulated[name], list(RANGE.values())))
        for name, value in observed.items()
    ]
    table = pd.DataFrame(rows, columns=["feature", "history", *RANGE])
    return table.assign(resembles=table["history"].between(table["q05"], table["q95"]))


def compared(
    observed: dict[str, Values], replayed: dict[str, Values], simulated: dict[str, Values]
) -> pd.DataFrame:
    """The `ranges`, with the replay's features beside the history's."""
    table = ranges(observed, simulated)
    table.insert(2, "replay", [float(replayed[name]) for name in observed])
    return table


def beside(survey_years: pd.Series, observed: History, replayed: History) -> pd.DataFrame:
    """The history and its replay, by survey year."""
    series = {"survey_year": survey_years}
    names = ("recruits_billion", "maturing_kt", "catch_kt", "ssb_kt")
    for name, real, modelled in zip(names, observed, replayed, strict=True):
        series |= {name: real, f"replay_{name}": modelled}
    return pd.DataFrame(series)
