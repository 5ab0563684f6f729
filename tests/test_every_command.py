"""What every command promises, checked once for each on its bundled data."""

import json
import re
from xml.etree import ElementTree

import jax
import pytest

import capjax
from capjax.core import result_cache
from capjax.studies.commands import COMMANDS
from capjax_kernels.engine import program
from capjax_kernels.engine.surroundings import surroundings

CUSTOM_CALL = re.compile(r"custom_call @([\w.]+)")


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    return capjax.init(tmp_path_factory.mktemp("init"))


@pytest.fixture(autouse=True)
def own_refits(monkeypatch):
    """A kept result would hide its programs from the test, and may differ in rounding."""
    monkeypatch.setattr(result_cache, "_read", lambda _: None)
    monkeypatch.setattr(result_cache, "_recent", {})


@pytest.fixture
def programs(monkeypatch):
    """The task and the arguments of each program that the engine runs."""
    seen, compiled = {}, program.compiled

    def record(task, devices, arguments):
        seen[task] = arguments
        return compiled(task, devices, arguments)

    monkeypatch.setattr(program, "compiled", record)
    return seen


def assert_lowers_for_cuda_without_callbacks(task, arguments):
    with jax.enable_x64(True):
        sharded = program.program(task, tuple(jax.devices()[:1]))
        module = jax.export.export(sharded, platforms=["cuda"])(*arguments).mlir_module()
    assert not [call for call in CUSTOM_CALL.findall(module) if "callback" in call]
    assert "stablehlo.while" in module and not re.search(r"stablehlo\.(send|outfeed)", module)
    # Without this a recent GPU keeps three digits of a float32 product. Fits are always float64.
    simulates = callable(task.function) and "fitting" not in task.function.__module__
    for product in re.findall(r"stablehlo\.(?:dot_general|convolution).*", module):
        assert "HIGHEST" in product or not (simulates or "f32>" in product), product


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.tuned
@pytest.mark.slow
def test_it_runs_saves_and_repeats_and_its_programs_suit_a_gpu(
    name, started, programs, answer, tmp_path
):
    bundled = answer(*name.split(), "--out", tmp_path)
    assert bundled["command"] == name and "bundled" in " ".join(
        bundled["notes"] + bundled["warnings"]
    )
    assert json.loads((tmp_path / "result.json").read_text("utf-8")) == bundled
    figures = list((tmp_path / "figures").glob("*.svg"))
    assert figures and all(len(ElementTree.parse(figure).getroot()) for figure in figures)
    assert capjax.rerun(tmp_path).differences == ()

    configured = answer(*name.split(), "--config", started.folder / started.configs[name])
    marks = [
        re.findall("assumed|calibrated|simulated", str(run["warnings"]))
        for run in (bundled, configured)
    ]
    assert set(marks[0]) == set(marks[1])
    # What is true of a bundled table is a note when the same table is the user's.
    assert set(configured["basis"]) <= set(bundled["basis"])
    sources = [
        {row.pop("source") for row in run.get("seasons", ()) if "source" in row}
        for run in (bundled, configured)
    ]
    assert sources in ([set(), set()], [{"bundled"}, {"consumption.csv"}])
    remarks = {"notes": None, "basis": None, "warnings": None}
    assert configured | remarks == bundled | remarks

    for task, arguments in programs.items():
        assert_lowers_for_cuda_without_callbacks(task, arguments)
        # Otherwise every call would trace it again.
        assert not surroundings((task.function, jax.tree.structure(arguments))).foreign


def test_every_command_and_its_settings_are_public():
    for name, command in COMMANDS.items():
        assert getattr(capjax, re.sub("[ -]", "_", name)) is command.function()
        assert getattr(capjax, command.settings().__name__) is command.settings()
    assert all(getattr(capjax, name) for name in capjax.__all__)
