"""The figures of ``fit life-cycle``."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from capjax.output.plot import COLOURS, fan, new_figure, new_panels
from capjax_fitting.life_cycle import LEAST_KT
from capjax_kernels.recruitment import hockey_stick

_ESTIMATED = "Estimated, with 95% interval"


def stock(years: pd.DataFrame) -> Figure:
    """The surveys beside the estimated stock, and their ratio."""
    figure, panels = new_panels("Surveyed and estimated stock", 3, 1, sharex=True)
    numbers, biomass, ratio = panels[:, 0]
    _beside(numbers, years, "age2{}_billion", "Number at age 2 (billions)")
    _beside(biomass, years, "maturing{}_kt", "Maturing biomass (kt)")
    _band(ratio, years, "survey_ratio{}")
    ratio.axhline(1, color="black", linewidth=0.8)
    ratio.set(ylabel="Surveyed over true", xlabel="Survey year")
    _logged(numbers, (1,))
    _logged(ratio, (1, 2, 5))
    biomass.set_ylim(bottom=0)
    biomass.legend(frameon=False, fontsize=9, loc="upper left")
    return figure


def mortality(years: pd.DataFrame) -> Figure:
    """Estimated natural mortality, beside that which follows from the surveys as they stand."""
    figure, axes = new_figure("Natural mortality until the next survey", "Survey year", "")
    _beside(axes, years, "m{}", "Natural mortality (per year)")
    axes.axhline(0, color="black", linewidth=0.8)
    axes.legend(frameon=False)
    return figure


def residuals(table: pd.DataFrame) -> Figure:
    """A panel of standardised residuals for each series."""
    groups = table.groupby("series", sort=False)
    figure, panels = new_panels("Standardised residuals", len(groups), 1, sharex=True)
    for axes, (name, rows) in zip(panels[:, 0], groups, strict=True):
        axes.bar(rows["survey_year"], rows["residual"], color=COLOURS[0])
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set_title(str(name).partition(" (")[0].capitalize(), loc="left", size=10)
        axes.set_ylabel("Standard deviations")
    panels[-1, 0].set_xlabel("Survey year")
    panels[-1, 0].xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def recruitment(years: pd.DataFrame, draws: pd.DataFrame) -> Figure:
    """Estimated recruits against their estimated parents, with the curve's posterior."""
    figure, axes = new_figure(
        "Recruitment against the spawning stock", "SSB (kt)", "Number at age 2 (billions)"
    )
    pairs = years.assign(recruits=years["age2_billion"].shift(-3))
    pairs = pairs.dropna(subset=["recruits", "ssb_kt"])
    middle, lower, upper = pairs[["ssb_kt", "ssb_lower_kt", "ssb_upper_kt"]].clip(lower=1).T.values
    ssb = np.geomspace(1, upper.max(), 60)
    spawners = np.hypot(ssb, LEAST_KT)[None]
    curves = hockey_stick(spawners, *draws[["breakpoint", "plateau"]].T.to_numpy()[..., None])
    band = np.quantile(curves, [0.025, 0.5, 0.975], axis=0)
    fan(axes, ssb, band, "Median recruitment, with 95% interval")
    axes.errorbar(
        middle,
        pairs["recruits"],
        xerr=[middle - lower, upper - middle],
        fmt="o",
        color=COLOURS[1],
        markersize=4,
        elinewidth=0.6,
        label="Year classes",
    )
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    _logged(axes, (1,))
    axes.legend(frameon=False, loc="lower right")
    return figure


def peels(years: pd.DataFrame, paths: pd.DataFrame) -> Figure:
    """Each peel's survey ratios over those of the full fit. A dot marks its last year."""
    figure, axes = new_figure("Retrospective peels", "Survey year", "Surveyed over true")
    first = paths["last_year"].min() - 10
    _band(axes, years[years["year"] >= first], "survey_ratio{}", "All years, with 95% interval")
    for _, rows in paths[paths["year"] >= first].groupby("last_year"):
        axes.plot(rows["year"], rows["survey_ratio"], "-o", markevery=[-1], color=COLOURS[1], lw=1)
    axes.lines[-1].set_label("Peels")
    _logged(axes, (1, 2, 5))
    axes.legend(frameon=False)
    return figure


def _beside(axes: Axes, years: pd.DataFrame, pattern: str, label: str) -> None:
    _band(axes, years, pattern)
    surveyed = years[f"surveyed_{pattern.format('')}"]
    axes.plot(years["year"], surveyed, "o", color=COLOURS[1], markersize=3.5, label="As surveyed")
    axes.set_ylabel(label)


def _band(axes: Axes, years: pd.DataFrame, pattern: str, label: str = _ESTIMATED) -> None:
    columns = [pattern.format(end) for end in ("_lower", "", "_upper")]
    fan(axes, years["year"], years[columns].to_numpy().T, label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def _logged(axes: Axes, steps: tuple[int, ...]) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=steps))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
