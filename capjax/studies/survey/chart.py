"""The map of a survey: its strata, track and hauls."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from capjax.output.plot import COLOURS, new_figure, text
from capjax.stocks.survey.converted import Chart

_MOST_RECORDS = 50_000
_MOST_NAMES = 30
_GREY = "#9aa5ad"


def survey_map(
    title: str, chart: Chart, records: pd.DataFrame | None, hauls: pd.DataFrame, size: str
) -> Figure:
    """The records by NASC, and the hauls by their column `share`, which `size` puts in words."""
    figure, axes = new_figure(text(title), "Longitude (degrees east)", "Latitude (degrees north)")
    east = np.radians(hauls["longitude"].to_numpy())
    middle = float(np.degrees(np.arctan2(np.sin(east).sum(), np.cos(east).sum())))

    def places(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        return _about(table["longitude"].to_numpy(), middle), table["latitude"].to_numpy()

    _strata(axes, chart.outlines, middle)
    if records is not None:
        records = _thinned(records).sort_values("nasc")
        top = max(records["nasc"].max(), 10)
        echoes = axes.scatter(
            *places(records),
            c=records["nasc"].clip(lower=top / 1e4),
            s=9,
            norm=LogNorm(top / 1e4, top),
            cmap="viridis_r",
            linewidths=0,
            rasterized=True,
            zorder=2,
        )
        figure.colorbar(echoes, label="NASC (m$^2$ per nmi$^2$)")
    area, label = 12 + 300 * hauls["share"], f"Haul, sized by {size}"
    axes.scatter(
        *places(hauls), area, facecolors="none", edgecolors=COLOURS[1], label=label, zorder=4
    )
    if chart.track is not None and len(chart.track):
        unused = places(_thinned(chart.track))
        axes.scatter(*unused, 2, _GREY, lw=0, rasterized=True, label="Track not used", zorder=1)
    if chart.hauls is not None and len(chart.hauls):
        axes.scatter(
            *places(chart.hauls), 16, "black", marker="x", lw=0.8, label="Haul not used", zorder=3
        )
    axes.set_aspect(1 / max(np.cos(np.radians(hauls["latitude"].mean())), 0.1), "datalim")
    figure.legend(loc="outside lower left", frameon=False, ncols=3, fontsize=8, markerscale=0.8)
    return figure


def _strata(axes: Axes, outlines: Mapping[str, list[np.ndarray]], middle: float) -> None:
    for name, rings in outlines.items():
        for ring in rings:
            axes.plot(_about(ring[:, 0], middle), ring[:, 1], color=COLOURS[0], linewidth=0.9)
        if len(outlines) <= _MOST_NAMES:
            east, north = max(rings, key=len)[:-1].T
            place = (_about(east, middle).mean(), north.mean())
            axes.annotate(text(name), place, ha="center", fontsize=7, color=COLOURS[0], zorder=1)


def _about(longitude: np.ndarray, middle: float) -> np.ndarray:
    """Longitudes within 180 degrees of `middle`, so that the date line does not cut a survey."""
    return (longitude - middle + 180) % 360 - 180 + middle


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[:: len(table) // _MOST_RECORDS + 1]
