"""The figures of the Newfoundland advice."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from capjax.output.plot import limit_line, new_figure
from capjax.studies.common.risks import risk_column


def risk_ogives(ogives: pd.DataFrame, rates: Sequence[float], tac_kt: float, risk: float) -> Figure:
    """A curve for each exploitation rate."""
    figure, axes = new_figure("The risk of exceeding an exploitation rate", "TAC (kt)", "Risk (%)")
    for rate in rates:
        risks = 100 * ogives[risk_column(rate)]
        axes.plot(ogives["tac_kt"], risks, linewidth=2, label=f"Above {100 * rate:g}%")
    axes.axvline(tac_kt, color="black", lw=1, label=f"TAC, {tac_kt:,.1f} kt")
    limit_line(axes, 100 * risk, f"Risk of {100 * risk:g}%")
    axes.set(xlim=(0, ogives["tac_kt"].max()), ylim=(0, 102))
    figure.legend(loc="outside right center", frameon=False)
    return figure


def projected(
    by_age: pd.DataFrame, projections: pd.DataFrame, bootstrap: dict[str, float]
) -> Figure:
    """A bar for each set of parameters, above the bootstrap's spread."""
    figure, axes = new_figure(
        "Next year's mature biomass under each set of parameters", "Mature biomass (kt)", ""
    )
    wide = by_age.pivot(index="parameters", columns="age", values="mature_biomass_kt")
    wide = wide.loc[projections["parameters"]].clip(lower=0)
    names, left = [f"{name.capitalize()} parameters" for name in wide.index], np.zeros(len(wide))
    for age, biomass in wide.items():
        axes.barh(names, biomass, 0.6, left, label=f"Age {age}")
        left = left + biomass.to_numpy()
    label = "Bootstrap: median,\n50% and 90%"
    for ends, width in ((("q05_kt", "q95_kt"), 1.5), (("q25_kt", "q75_kt"), 6)):
        axes.plot([bootstrap[end] for end in ends], [label] * 2, color="black", linewidth=width)
    axes.plot([bootstrap["median_kt"]], [label], "o", color="white", mec="black", ms=9)
    axes.set(xlim=(0, None), ylim=(len(wide) + 0.5, -0.6))
    figure.legend(loc="outside right center", frameon=False)
    return figure
