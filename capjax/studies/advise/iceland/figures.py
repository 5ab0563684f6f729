"""The figures of the Icelandic advice."""

import numpy as np
from matplotlib.figure import Figure

from capjax.output.plot import COLOURS, fan, limit_line, new_figure, text
from capjax.output.risk import risk_figure
from capjax.studies.advise.iceland.initial import IcelandInitialAdvice, initial_tac
from capjax.studies.advise.iceland.result import IcelandAdvice
from capjax.studies.advise.iceland.simulation import DATES, QUANTILES
from capjax_kernels.iceland import AREAS


def advice_figures(advice: IcelandAdvice) -> dict[str, Figure]:
    """The figures of an intermediate or final advice."""
    return {
        "projection": _projection(advice),
        "risk": _risk(advice),
        "surveys": _surveys(advice),
        "removals": _removals(advice),
    }


def initial_rule(advice: IcelandInitialAdvice) -> Figure:
    """The initial TAC against the number of immature fish."""
    settings = advice.settings
    figure, axes = new_figure(
        "The initial TAC, by an assumed rule", "Immature fish in autumn (billions)", "TAC (kt)"
    )
    capped = settings.initial_trigger + settings.initial_cap_kt / settings.initial_slope
    corners = [0, settings.initial_trigger, capped, 1.2 * max(capped, advice.immature_billion, 1)]
    axes.plot(corners, initial_tac(corners, settings), linewidth=2, label="Rule")
    axes.plot(advice.immature_billion, advice.tac_kt, "D", label=f"Advice, {advice.tac_kt:,} kt")
    axes.legend(frameon=False)
    return figure


def _projection(advice: IcelandAdvice) -> Figure:
    figure, axes = new_figure(
        advice.marked(f"Mature capelin under a TAC of {advice.tac_kt:,g} kt"),
        "Date",
        "Mature biomass (kt)",
    )
    paths = advice.trajectory[list(QUANTILES)].to_numpy().reshape(-1, len(DATES), len(QUANTILES))
    unfished, advised = paths[:2]
    fan(axes, DATES, advised.T, "Median, with 50% and 90% of replicates")
    if advice.remaining_kt:
        label = f"Median with {advice.scenarios['scenario'].iloc[0]}"
        axes.plot(DATES, unfished[:, len(QUANTILES) // 2], ":", color=COLOURS[1], label=label)
    blim = advice.settings.blim_kt
    limit_line(axes, blim, f"B$_{{lim}}$, {blim:g} kt")
    axes.set(xlim=(0, len(DATES) - 1), ylim=(0, 1.2 * max(advised.max(), blim)))
    axes.legend(frameon=False, loc="upper right")
    return figure


def _risk(advice: IcelandAdvice) -> Figure:
    title, settings = advice.marked("Risk against catch"), advice.settings
    return risk_figure(
        title, advice.risk_curve, advice.scenarios[1:3], settings.blim_kt, settings.risk
    )


def _surveys(advice: IcelandAdvice) -> Figure:
    figure, axes = new_figure("The surveys and the assessment", "Mature biomass (kt)", "Survey")
    surveys = advice.surveys
    rows = np.arange(len(surveys))
    label = "On 15 January, ± 1 standard deviation"
    axes.errorbar(surveys["january_kt"], rows, xerr=surveys["sd_kt"], fmt="o", label=label)
    axes.plot(surveys["measured_kt"], rows, "x", markersize=8, label="As measured")
    spread = advice.cv * advice.biomass_kt
    axes.errorbar(advice.biomass_kt, len(rows), xerr=spread, fmt="D", color=COLOURS[0])
    names = [
        f"{text(name)}\nweight {weight:.2f}"
        for name, weight in zip(surveys["survey"], surveys["weight"], strict=True)
    ]
    axes.set_yticks([*rows, len(rows)], [*names, "assessment"])
    axes.set(xlim=(0, None), ylim=(len(rows) + 0.5, -0.5 - 0.2 * (len(rows) + 1)))
    axes.legend(frameon=False, loc="upper center", ncols=2)
    return figure


def _removals(advice: IcelandAdvice) -> Figure:
    figure, axes = new_figure(
        advice.marked("Capelin eaten in each area"),
        "Mean biomass eaten from 15 January to 15 March (kt)",
        "Scenario",
    )
    table = advice.predation
    rows, left = np.arange(len(table)), np.zeros(len(table))
    for area in AREAS:
        eaten = table[f"{area}_kt"].to_numpy()
        axes.barh(rows, eaten, 0.6, left, label=area.capitalize())
        left = left + eaten
    axes.set_yticks(rows, table["scenario"])
    axes.set_ylim(len(rows) - 0.5, -0.5 - 0.15 * len(rows))
    axes.legend(frameon=False, loc="upper center", ncols=len(AREAS))
    return figure
