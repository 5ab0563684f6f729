"""The figures of the Icelandic advice."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from capjax.output.plot import COLOURS, fan, limit_line, new_figure, text
from capjax.studies.advise.iceland.simulation import DATES, QUANTILES
from capjax_kernels.iceland import AREAS


def initial_rule(
    trigger: float, cap: float, slope: float, immature_billion: float, tac_kt: float
) -> Figure:
    """The initial TAC against the number of immature fish."""
    figure, axes = new_figure(
        "The initial TAC, by an assumed rule", "Immature fish in autumn (billions)", "TAC (kt)"
    )
    capped = trigger + cap / slope
    corners = [0, trigger, capped, 1.2 * max(capped, immature_billion, 1)]
    axes.plot(corners, [0, 0, cap, cap], linewidth=2, label="Rule")
    axes.plot(immature_billion, tac_kt, "D", label=f"Advice, {tac_kt:,} kt")
    axes.legend(frameon=False)
    return figure


def projection(
    trajectory: pd.DataFrame,
    scenarios: pd.DataFrame,
    marked: Callable[[str], str],
    tac_kt: float,
    remaining_kt: float,
    blim: float,
) -> Figure:
    """The mature biomass by date under the advice, and its median with no further catch."""
    figure, axes = new_figure(
        marked(f"Mature capelin under a TAC of {tac_kt:,g} kt"),
        "Date",
        "Mature biomass (kt)",
    )
    paths = trajectory[list(QUANTILES)].to_numpy().reshape(-1, len(DATES), len(QUANTILES))
    unfished, advised = paths[:2]
    fan(axes, DATES, advised.T, "Median, with 50% and 90% of replicates")
    if remaining_kt:
        label = f"Median with {scenarios['scenario'].iloc[0]}"
        axes.plot(DATES, unfished[:, len(QUANTILES) // 2], ":", color=COLOURS[1], label=label)
    limit_line(axes, blim, f"B$_{{lim}}$, {blim:g} kt")
    axes.set(xlim=(0, len(DATES) - 1), ylim=(0, 1.2 * max(advised.max(), blim)))
    axes.legend(frameon=False, loc="upper right")
    return figure


def assessment(surveys: pd.DataFrame, cv: float, biomass_kt: float) -> Figure:
    """Each survey as measured and as it stands for 15 January, and their combination."""
    figure, axes = new_figure("The surveys and the assessment", "Mature biomass (kt)", "Survey")
    rows = np.arange(len(surveys))
    label = "On 15 January, ± 1 standard deviation"
    axes.errorbar(surveys["january_kt"], rows, xerr=surveys["sd_kt"], fmt="o", label=label)
    axes.plot(surveys["measured_kt"], rows, "x", markersize=8, label="As measured")
    spread = cv * biomass_kt
    axes.errorbar(biomass_kt, len(rows), xerr=spread, fmt="D", color=COLOURS[0])
    names = [
        f"{text(name)}\nweight {weight:.2f}"
        for name, weight in zip(surveys["survey"], surveys["weight"], strict=True)
    ]
    axes.set_yticks([*rows, len(rows)], [*names, "assessment"])
    axes.set(xlim=(0, None), ylim=(len(rows) + 0.5, -0.5 - 0.2 * (len(rows) + 1)))
    axes.legend(frameon=False, loc="upper center", ncols=2)
    return figure


def removals(predation: pd.DataFrame, marked: Callable[[str], str]) -> Figure:
    """A bar for each scenario, split by area."""
    figure, axes = new_figure(
        marked("Capelin eaten in each area"),
        "Mean biomass eaten from 15 January to 15 March (kt)",
        "Scenario",
    )
    rows, left = np.arange(len(predation)), np.zeros(len(predation))
    for area in AREAS:
        eaten = predation[f"{area}_kt"].to_numpy()
        axes.barh(rows, eaten, 0.6, left, label=area.capitalize())
        left = left + eaten
    axes.set_yticks(rows, predation["scenario"])
    axes.set_ylim(len(rows) - 0.5, -0.5 - 0.15 * len(rows))
    axes.legend(frameon=False, loc="upper center", ncols=len(AREAS))
    return figure
