"""The benchmarks' baselines, timing, tables and figure."""

import numpy as np
import pytest

from bench.baselines import escapement_numpy, forecast_numpy, whole_array_numpy
from bench.baselines.blocks import Blocks
from bench.figure import draw
from bench.harness import Measurement, Timing, speedup
from bench.report import markdown
from capjax.output.plot import render

SHARES = np.repeat([0, 0.05, 0.7 / 6], 6)


@pytest.mark.parametrize(
    ("measurement", "labels"),
    [
        (Measurement("Coverage", 95, "%"), []),
        (Measurement("Memory", 0.3, "GiB"), ["Peak"]),
        (Measurement("Race", 6, "times", 5, compile_seconds=1, by_cpu=3), ["Times", "Compile"]),
        (Measurement("Quota", 9, "ms", replicates=1000), ["Replicates"]),
    ],
)
def test_the_figure_has_a_panel_for_what_was_measured_and_no_other(measurement, labels):
    figure = draw([{"measurements": [{**measurement._asdict(), "met": measurement.met}]}])
    assert [axes.get_xlabel().split()[0] for axes in figure.axes] == labels
    assert render(figure, "png", dpi=30).startswith(b"\x89PNG")


def normals(size, random):
    return random.normal(300, 100, (1, size))


@pytest.mark.parametrize("blocks", [Blocks(1, 8), Blocks(3, 1), Blocks(1001, 64), Blocks(50, 64)])
def test_blocks_cover_the_replicates_with_draws_of_their_own(blocks):
    rows = blocks.map(lambda at, _: np.arange(at.start, at.stop))
    assert np.concatenate(rows).tolist() == list(range(blocks.replicates))
    assert max(map(len, rows)) <= blocks.size
    assert len(set(blocks.collect(lambda size, random: random.random(size)))) == blocks.replicates


def test_quantiles_from_blocks_are_those_of_the_whole():
    blocks, shares = Blocks(20_001, 1000), [0.05, 0.5, 0.95]
    expected = np.quantile(np.hstack(blocks.each(normals)), shares, method="inverted_cdf")
    np.testing.assert_allclose(blocks.quantiles(normals, shares)[:, 0], expected, atol=0.1)


@pytest.mark.parametrize("risk", [0.0001, 0.05, 0.5, 0.9])
def test_dropping_settled_replicates_leaves_the_quota_as_it_is(risk):
    blocks, tried = Blocks(5001, 300), []

    def short(critical, catch):
        tried.append(critical.size)
        return critical[0] < catch

    first_too_many = np.sort(np.hstack(blocks.each(normals))[0])[int(risk * blocks.replicates)]
    assert blocks.largest_safe_catch(normals, short, risk, 1024) == max(int(first_too_many), 0)
    assert sum(tried) < 4 * blocks.replicates


def test_the_closed_loops_bisection_finds_what_trying_every_catch_does():
    random = np.random.default_rng(0)
    january = np.outer([100, 300, 500, 700, 900], random.normal(1, 0.2, 100))
    draws = np.stack([january, *random.uniform(0, [[[20]], [[3e4]]], (2, *january.shape))])
    expected = []
    for own in draws.swapaxes(0, 1):
        plain = whole_array_numpy.Draws(*own)
        ssb = np.array([whole_array_numpy.spawners(plain, c * SHARES) for c in range(600)])
        expected.append(max(np.flatnonzero(np.sum(ssb < 200, axis=1) <= 5), default=0))
        np.testing.assert_allclose(forecast_numpy.winter(own, SHARES, 400).clip(0), ssb[400])
    assert expected[0] == 0 < expected[-1]
    assert escapement_numpy._bisect(draws, SHARES, 200, 5).tolist() == expected


def test_the_table_gives_a_race_by_the_clock_and_by_cpu_and_marks_a_miss():
    race = speedup("Race", Timing(None, 0.01, 1.5, 0.02), Timing(None, 0.04, 0, 0.06), at_least=5)
    rows = [race._asdict(), Measurement("Memory", 0.3, "GiB", at_most=1)._asdict()]
    failed = {"job": "slope", "failed": True, "measurements": []}
    lines = markdown([{"measurements": rows}, failed]).splitlines()
    assert lines[2] == (
        "| Race | 4.0 | 3.0 | at least 5, MISSED "
        "| 10 ms on 2.0 cores against 40 ms on 1.5 cores | 1.5 s |"
    )
    assert lines[6:] == ["| Memory | 0.3 GiB | at most 1 |  |", "", "The job `slope` failed."]
