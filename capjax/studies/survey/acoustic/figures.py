"""The map of an acoustic survey."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from capjax.output.plot import COLOURS, new_figure, text

_MOST_RECORDS = 50_000


def survey_map(records: pd.DataFrame, hauls: pd.DataFrame, titled: Callable[[str], str]) -> Figure:
    """The records by NASC, and the hauls by their share of their stratum's lengths."""
    title = text(titled("Echoes and hauls"))
    figure, axes = new_figure(title, "Longitude (degrees east)", "Latitude (degrees north)")
    records = records.iloc[:: len(records) // _MOST_RECORDS + 1].sort_values("nasc")
    top = max(records["nasc"].max(), 10)
    echoes = axes.scatter(
        *_places(records),
        c=records["nasc"].clip(lower=top / 1e4),
        s=9,
        norm=LogNorm(top / 1e4, top),
        cmap="YlGnBu",
        linewidths=0,
        rasterized=True,
    )
    axes.scatter(
        *_places(hauls),
        s=8 + 300 * hauls["share_of_stratum"],
        facecolors="none",
        edgecolors=COLOURS[1],
        label="Haul, sized by its weight in the stratum",
    )
    figure.colorbar(echoes, label="NASC (m$^2$ per nmi$^2$)")
    figure.legend(loc="outside lower left", frameon=False)
    return figure


def _places(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return (table["longitude"].to_numpy() + 180) % 360 - 180, table["latitude"].to_numpy()
