"""The shared look of figures. Nothing here uses pyplot or changes matplotlib's global settings."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from io import BytesIO
from textwrap import fill
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike, NDArray

from capjax.output.wording import printable

__all__ = ["COLOURS", "caption", "fan", "limit_line", "new_figure", "new_panels", "render", "text"]

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")
"""Okabe and Ito's palette, which readers with any common colour blindness can tell apart."""

_INK = "#1c2833"
_WIDTH_INCHES = 7.2
_TITLE_CHARACTERS = 72


class _ShownFigure(Figure):
    """A figure that shows in a notebook although pyplot was never started."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=100)


def new_figure(title: str, xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    """A figure with one panel. The title is also its caption and alternative text in a report."""
    figure, panels = new_panels(title, 1, 1)
    axes: Axes = panels[0, 0]
    axes.set_xlabel(xlabel)
    axes.set_ylabel(ylabel)
    return figure, axes


def new_panels(
    title: str, rows: int, columns: int, sharex: bool = False, sharey: bool = False
) -> tuple[Figure, NDArray[Any]]:
    """A figure with a grid of panels, which come as a two-dimensional array of Axes."""
    height = 4.2 if rows == columns == 1 else 1.1 + rows * (2.3 if columns < 4 else 1.6)
    figure = _ShownFigure(figsize=(_WIDTH_INCHES, height), layout="constrained", facecolor="white")
    figure.set_label(title)
    figure.suptitle(
        fill(title, _TITLE_CHARACTERS), x=0.01, ha="left", size=11.5, weight="bold", color=_INK
    )
    panels = figure.subplots(rows, columns, sharex=sharex, sharey=sharey, squeeze=False)
    for axes in panels.flat:
        axes.set_prop_cycle(color=list(COLOURS))
        axes.set_axisbelow(True)
        axes.grid(color="#e6eaee", linewidth=0.7)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color("#85929e")
        axes.tick_params(color="#85929e", labelcolor=_INK, labelsize=9)
        axes.ticklabel_format(useOffset=False, scilimits=(-5, 7))
    return figure, panels


def fan(
    axes: Axes,
    x: ArrayLike,
    quantiles: Sequence[ArrayLike] | NDArray[Any],
    label: str,
    colour: str = COLOURS[0],
) -> None:
    """Draws nested bands around a median line, which carries `label` in the legend.

    Args:
        quantiles: An odd number of rows, from low to high, with the median in the middle.
    """
    rows = np.asarray(quantiles, dtype=float)
    if rows.ndim != 2 or len(rows) % 2 == 0:
        raise ValueError("a fan needs an odd number of rows, with the median in the middle")
    middle = len(rows) // 2
    for band in range(middle):
        axes.fill_between(x, rows[band], rows[-1 - band], color=colour, alpha=0.18, linewidth=0)
    axes.plot(x, rows[middle], color=colour, linewidth=2, label=label)


def limit_line(axes: Axes, y: float, label: str) -> None:
    """Draws a dashed reference level across the panel, which carries `label` in the legend."""
    axes.axhline(y, color=_INK, linestyle=(0, (5, 3)), linewidth=1.2, label=label)


def text(user_text: object) -> str:
    """Makes a user's text safe as a label: it is never read as mathematics or left out."""
    safe = printable(str(user_text)).replace("$", r"\$")
    # A legend skips labels that begin with an underscore.
    return " " + safe if safe.startswith("_") else safe


def caption(figure: Figure) -> str:
    """A figure's title as plain text."""
    return str(figure.get_label() or figure.get_suptitle()).replace(r"\$", "$").strip()


def render(
    figure: Figure, kind: Literal["png", "svg"], dpi: int = 160, titled: bool = True
) -> bytes:
    """The content of a figure's file; without the title where a caption will stand in for it."""
    buffer = BytesIO()
    metadata: dict[str, Any] = {"Title": printable(caption(figure))}
    if kind == "svg":
        metadata["Date"] = None
    with laid_out(figure), nullcontext() if titled else _below_title(figure) as shown:
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=metadata, bbox_inches=shown)
    return buffer.getvalue()


@contextmanager
def laid_out(figure: Figure) -> Iterator[None]:
    """Lays a figure out once, for all that is rendered in the block.

    Otherwise matplotlib lays it out again for each file, and draws it twice to do so.
    """
    if (engine := figure.get_layout_engine()) is None:
        yield
        return
    engine.execute(figure)
    figure.set_layout_engine(None)
    try:
        yield
    finally:
        figure.set_layout_engine(engine)


@contextmanager
def _below_title(figure: Figure) -> Iterator[Bbox]:
    """Hides the title, and gives the rest of the figure in inches."""
    titles = [label for label in figure.texts if label.get_text() == figure.get_suptitle()]
    width, height = figure.get_size_inches()
    ruler = RendererAgg(1, 1, figure.dpi)  # The title's last renderer may have had another dpi.
    top = min((title.get_window_extent(ruler).y0 / figure.dpi for title in titles), default=height)
    for title in titles:
        title.set_visible(False)
    try:
        yield Bbox.from_bounds(0, 0, width, top)
    finally:
        for title in titles:
            title.set_visible(True)
