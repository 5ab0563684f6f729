"""The figures of the hindcast."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from capjax.output.plot import COLOURS, fan, limit_line, new_figure
from capjax.studies.common.risks import QUANTILES


def spawning_stock(seasons: pd.DataFrame, escapement: float, blim_kt: float) -> Figure:
    """The SSB of each year, against the escapement and B_lim."""
    figure, axes = new_figure("Modelled spawning stock on 1 April", "Spawning year", "SSB (kt)")
    _history(axes, seasons, "ssb", "Median, with 50% and 90% of replicates")
    limit_line(axes, escapement, f"Escapement, {escapement:g} kt")
    axes.axhline(blim_kt, color=COLOURS[1], lw=1.2, label=f"B_lim, {blim_kt:,.0f} kt")
    _finish(axes, max(seasons["ssb_q95_kt"].max(), escapement, blim_kt))
    return figure


def predation(seasons: pd.DataFrame) -> Figure:
    """What the cod ate, beside the catch."""
    figure, axes = new_figure(
        "Maturing capelin eaten by cod, and caught", "Spawning year", "Capelin (kt)"
    )
    axes.bar(seasons["spawning_year"], seasons["catch_kt"], 0.5, color=COLOURS[3], label="Caught")
    _history(axes, seasons, "predation", "Eaten: modelled median, with 50% and 90%")
    _finish(axes, seasons[["predation_q95_kt", "catch_kt"]].to_numpy().max())
    return figure


def advice_and_catch(advice: pd.DataFrame) -> Figure:
    """A pair of bars for each year."""
    figure, axes = new_figure(
        "The advice that the rule would have given, and the catch", "Spawning year", "Catch (kt)"
    )
    years = advice["spawning_year"]
    axes.bar(years - 0.2, advice["tac_kt"], 0.4, color=COLOURS[0], label="Advice")
    axes.bar(years + 0.2, advice["catch_kt"], 0.4, color=COLOURS[3], label="Caught")
    for year in years[advice["catch_kt"].isna()]:
        axes.annotate(" catch not known", (year + 0.1, 0), rotation=90, size=7, va="bottom")
    _finish(axes, advice[["tac_kt", "catch_kt"]].max().max())
    return figure


def _history(axes: Axes, seasons: pd.DataFrame, name: str, label: str) -> None:
    """A fan that breaks at a missing year. Whiskers show a year that stands alone."""
    table = seasons.set_index("spawning_year")[[f"{name}_{key}" for key in QUANTILES]]
    table = table.reindex(range(table.index.min(), table.index.max() + 1))
    low, _, median, _, high = table.to_numpy().T
    fan(axes, table.index, table.to_numpy().T, label)
    axes.vlines(table.index, low, high, color=COLOURS[0], lw=0.6, alpha=0.4)
    axes.plot(table.index, median, "o", ms=3.5, color=COLOURS[0], clip_on=False)


def _finish(axes: Axes, highest: float) -> None:
    axes.set_ylim(0, 1.18 * max(highest, 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.legend(frameon=False, ncols=3, loc="upper center", fontsize=9)
