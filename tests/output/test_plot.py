from io import BytesIO

import matplotlib
import pytest
from matplotlib.image import imread

from capjax.output import plot


def test_users_text_is_drawn_as_typed_and_global_settings_stay():
    before = dict(matplotlib.rcParams)
    hostile = r"_$\nonsense{$ \$ <b>"
    figure, axes = plot.new_figure(plot.text(hostile), plot.text("a\0b"), "y")
    plot.fan(axes, [0, 1], [[0, 0], [1, 1], [2, 2], [3, 3], [4, 4]], plot.text(hostile))
    plot.limit_line(axes, 1, "Limit")
    assert len(axes.legend().get_texts()) == 2
    assert plot.render(figure, "png", dpi=30, titled=False).startswith(b"\x89PNG")
    assert plot.caption(figure) == hostile
    assert figure.texts[0].get_visible()
    assert len(axes.collections) == 2
    assert list(axes.lines[0].get_ydata()) == [2, 2]
    assert dict(matplotlib.rcParams) == before


def test_panels_are_always_a_grid_and_a_fan_needs_a_median():
    _, panels = plot.new_panels("Panels", 1, 2)
    assert panels.shape == (1, 2)
    with pytest.raises(ValueError, match="odd number"):
        plot.fan(panels[0, 0], [0], [[0], [1]], "even")


def test_a_figure_without_its_title_loses_nothing_else():
    figure, _ = plot.new_figure("A title", "x", "y")
    whole, cut = (
        imread(BytesIO(plot.render(figure, "png", dpi=200, titled=titled))).min(axis=2) < 0.8
        for titled in (True, False)
    )
    title = whole[: len(whole) - len(cut)]
    assert title.any() and not cut[:2].any() and not title[:, title.shape[1] // 2 :].any()
    assert cut.sum() == pytest.approx(whole.sum() - title.sum(), rel=0.05)
    assert figure.get_layout_engine() is not None and figure.texts[0].get_visible()
