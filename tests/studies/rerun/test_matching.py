"""What counts as the same answer, tried on the released runs of every command."""

import copy
import json
import re
import zipfile
from functools import reduce
from operator import getitem

import pytest

from capjax.studies.rerun.matching import Matching
from tests.test_stored_formats import RUNS

NAMES = [run.name for run in zipfile.Path(RUNS).iterdir()]


def saved(name):
    return json.loads(zipfile.Path(RUNS, f"{name}/result.json").read_bytes())


def changed(answer, changes):
    answer = copy.deepcopy(answer)
    for (*parents, last), value in changes.items():
        reduce(getitem, parents, answer)[last] = value
    return answer


def keys(stored, repeated, precision=64):
    return [found.key for found in Matching(stored, repeated, precision).differences()]


def numbers(value, path=()):
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers(item, (*path, name))
    elif isinstance(value, float):
        yield path, value


@pytest.mark.parametrize("name", NAMES)
def test_rounding_is_passed_over_and_a_change_in_any_figure_is_not(name):
    stored = saved(name)
    figures = dict(numbers(stored))
    noise = {path: value * (1 + 1e-7) + 1e-12 for path, value in figures.items()}
    assert keys(stored, changed(stored, noise | {("basis",): ["A remark."]})) == []

    passed_over = {"convergence", "optima"}
    if name == "fit-recruitment":  # Its optimum is on a kink.
        passed_over |= {"standard_errors", "covariance", "standard_error"}
    moved = {
        path: value * 1.01
        for path, value in figures.items()
        if abs(value) > 0.01 and not passed_over & set(path)
    }
    reported = {re.sub(r"\[(\d+)\]", r".\1", key) for key in keys(stored, changed(stored, moved))}
    assert reported == {".".join(map(str, path)) for path in moved} != set()


@pytest.mark.parametrize(
    ("name", "seen"),
    [
        ("fit-consumption", {("convergence", "gradient"): 4.2808e-6, ("optima",): []}),
        ("fit-maturation", {("covariance", "p2", "nu"): 3e-9, ("optima", 0, "starts"): 1}),
        (
            "fit-recruitment",
            {("standard_errors", "breakpoint_kt"): 22.3, ("covariance", "sigma", "sigma"): 0.0259},
        ),
    ],
)
def test_the_path_of_a_search_is_no_difference(name, seen):
    assert keys(saved(name), changed(saved(name), seen)) == []


def test_remarks_are_not_compared():
    remarks = ("notes", "warnings", "basis")
    assert keys(dict.fromkeys(remarks, ("Then.",)), dict.fromkeys(remarks, ())) == []


def test_only_a_kink_excuses_the_standard_errors():
    fit, kinked = saved("fit-consumption"), saved("fit-recruitment")
    assert not fit["standard_errors_hold"] and not list(Matching(fit, fit, 64).notes())
    wider = changed(fit, {("standard_errors", "cmax"): 0.00643})
    assert keys(fit, wider) == ["standard_errors.cmax"]
    assert "on a kink" in next(Matching(kinked, kinked, 64).notes())


@pytest.mark.parametrize(("status", "expected"), [("unidentified", ["nll"]), ("failed", [])])
def test_a_fit_without_an_optimum_is_held_to_its_status_and_any_likelihood(status, expected):
    converged = saved("fit-maturation")
    stored = converged | {"status": status}
    elsewhere = {("estimates", "p2"): 36.5, ("standard_errors", "p2"): None, ("nll",): 1.0}
    assert keys(stored, changed(stored, elsewhere)) == expected
    assert keys(stored, converged) == ["status"]
    assert "were not compared" in next(Matching(stored, stored, 64).notes())


@pytest.mark.parametrize(
    ("name", "unidentified", "error", "same"),
    [
        ("fit-maturation", 0, 40.5087, True),
        ("fit-maturation", 0, 40.5765, False),
        ("fit-maturation", 3, 40.5765, True),
        ("fit-recruitment", 0, 40.5765, True),
        ("fit-recruitment", 3, 44.0, False),
    ],
)
def test_a_bootstrap_is_held_to_the_precision_of_its_refits(name, unidentified, error, same):
    bootstrap = {"standard_errors": {"breakpoint_kt": 40.5086}, "unidentified": unidentified}
    stored = saved(name) | {"bootstrap": bootstrap}
    repeated = changed(stored, {("bootstrap", "standard_errors", "breakpoint_kt"): error})
    assert (keys(stored, repeated) == []) == same


def test_a_posterior_that_differs_is_a_difference_with_a_note():
    stored = {"tac_kt": 50, "feeding": {"posterior": {"diagnostics": {"max_rhat": 1.002}}}}
    other = Matching(stored, stored | {"tac_kt": 51}, 64)
    assert [found.key for found in other.differences()] == ["tac_kt"]
    assert "Monte Carlo error" in next(other.notes())
    assert not [*Matching(stored, stored, 64).notes(), *Matching({"a": 1}, {"a": 2}, 64).notes()]


def test_float32_has_its_own_rounding_but_the_same_quota():
    stored = {"tac_kt": 118, "median_kt": 565.32797, "median_se_kt": 6.217, "risk": 0.04999}
    repeated = {"tac_kt": 118, "median_kt": 565.32724, "median_se_kt": 6.216, "risk": 0.04998}
    assert keys(stored, repeated, 32) == []
    assert keys(stored, repeated, 64) == ["median_kt", "median_se_kt", "risk"]
    other = {"tac_kt": 119, "median_kt": 565.5, "median_se_kt": 6.4, "risk": 0.0502}
    assert keys(stored, other, 32) == list(stored)
