"""The benchmarks' figure, for whichever jobs were run."""

import pytest

from bench.figure import draw
from bench.harness import Measurement
from capjax.output.plot import render


@pytest.mark.parametrize(
    ("measurement", "labels"),
    [
        (Measurement("Coverage", 95, "%"), []),
        (Measurement("Memory", 0.3, "GiB"), ["Peak"]),
        (Measurement("Race", 6, "times", 5, compile_seconds=1), ["Times", "Compile"]),
        (Measurement("Quota", 9, "ms", replicates=1000), ["Replicates"]),
    ],
)
def test_the_figure_has_a_panel_for_what_was_measured_and_no_other(measurement, labels):
    figure = draw([{"measurements": [{**measurement._asdict(), "met": measurement.met}]}])
    assert [axes.get_xlabel().split()[0] for axes in figure.axes] == labels
    assert render(figure, "png", dpi=30).startswith(b"\x89PNG")
