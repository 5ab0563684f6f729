"""The figures of the Newfoundland advice."""

import numpy as np
from matplotlib.figure import Figure

from capjax.output.plot import limit_line, new_figure
from capjax.studies.advise.newfoundland.result import NewfoundlandAdvice
from capjax.studies.common.risks import risk_column


def advice_figures(advice: NewfoundlandAdvice) -> dict[str, Figure]:
    """The risk ogives, and the projections behind them."""
    return {"ogives": _ogives(advice), "projections": _projections(advice)}


def _ogives(advice: NewfoundlandAdvice) -> Figure:
    settings, ogives = advice.settings, advice.ogives
    figure, axes = new_figure("The risk of exceeding an exploitation rate", "TAC (kt)", "Risk (%)")
    for rate in settings.exploitation:
        risks = 100 * ogives[risk_column(rate)]
        axes.plot(ogives["tac_kt"], risks, linewidth=2, label=f"Above {100 * rate:g}%")
    axes.axvline(advice.tac_kt, color="black", lw=1, label=f"TAC, {advice.tac_kt:,.1f} kt")
    limit_line(axes, 100 * settings.risk, f"Risk of {100 * settings.risk:g}%")
    axes.set(xlim=(0, ogives["tac_kt"].max()), ylim=(0, 102))
    figure.legend(loc="outside right center", frameon=False)
    return figure


def _projections(advice: NewfoundlandAdvice) -> Figure:
    figure, axes = new_figure(
        "Next year's mature biomass under each set of parameters", "Mature biomass (kt)", ""
    )
    wide = advice.by_age.pivot(index="parameters", columns="age", values="mature_biomass_kt")
    wide = wide.loc[advice.projections["parameters"]].clip(lower=0)
    names, left = [f"{name.capitalize()} parameters" for name in wide.index], np.zeros(len(wide))
    for age, biomass in wide.items():
        axes.barh(names, biomass, 0.6, left, label=f"Age {age}")
        left = left + biomass.to_numpy()
    found, label = advice.bootstrap, "Bootstrap: median,\n50% and 90%"
    for ends, width in ((("q05_kt", "q95_kt"), 1.5), (("q25_kt", "q75_kt"), 6)):
        axes.plot([found[end] for end in ends], [label] * 2, color="black", linewidth=width)
    axes.plot([found["median_kt"]], [label], "o", color="white", mec="black", ms=9)
    axes.set(xlim=(0, None), ylim=(len(wide) + 0.5, -0.6))
    figure.legend(loc="outside right center", frameon=False)
    return figure
