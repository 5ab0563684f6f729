"""Whether two runs gave the same answer, apart from rounding and the path that a search took.

Text and whole numbers must be equal. Real numbers may differ by these amounts:

| Real numbers | Relative | Absolute |
|---|---|---|
| In general | 1e-6 | 1e-9, or 1e-8 of the column's largest value |
| In float32 | 1e-4 | 1e-4, or 1e-6 of the column's largest value; 0.01 for a percentage |
| A Monte Carlo error in float32 | 0.01 | The same |
| A fit | 1e-5 | 1e-9, or 1e-5 of the standard error or of the column's largest value |
| A fit's intervals, bootstrap and other refits | 1e-3 | 1e-6; 1e-5 for Mohn's rho |
| A bootstrap with unidentified refits, or of a fit on a kink | 0.02 | 1e-6 |

A column's largest value counts only for kilotonnes and residuals, where a cell can be a small
difference of large numbers. These are remarks, or depend on a search's path, and are not compared:

- ``notes``, ``warnings``, ``unusual`` and ``basis``;
- a fit's ``convergence``, its ``optima``, and its counts of failed and unidentified refits;
- the Hessian's standard errors and covariances at an optimum on a kink, such as a hockey stick's;
- the real numbers of a fit or refit that failed or is unidentified, and a Mohn's rho that rests on
  one. Its status is compared, as are the NLL and AIC of an unidentified fit.

A sampler can amplify rounding until its chains take other paths. So a posterior, and an advice
from one, may differ by their Monte Carlo error on another machine or JAX. That counts as a
difference, and a note explains it.

An input that would now be refused as a mistake is used as it was, with a warning. Changed versions
and machines are noted, as are settings that the saved run did not have. Devices and checkpoints are
not repeated, and a folder with a newer ``format_version`` is refused.
"""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple


class Difference(NamedTuple):
    """A value that came out differently, by its place in the JSON, as in ``scenarios[1].risk``."""

    key: str
    stored: Any
    repeated: Any


class Tolerance(NamedTuple):
    """Two real numbers match if they are within either of these."""

    relative: float
    absolute: float


FLOAT64 = Tolerance(1e-6, 1e-9)
FLOAT32 = Tolerance(1e-4, 1e-4)
FIT = Tolerance(1e-5, 1e-9)
"""A search stops within 1e-10 of the least NLL, which is about 1e-5 of a standard error."""

_REFIT = Tolerance(1e-3, 1e-6)
"""Refits stop within 2e-7 of the least NLL, which is about 1e-3 of a standard error."""

_ROUGH = Tolerance(0.02, 1e-6)
"""For a bootstrap whose refits may stop anywhere along a ridge, or on either of two kinks."""

_ANYTHING = Tolerance(0, math.inf)
_COLUMN_SHARE = 0.01
"""A cell's rounding is taken to be at least that of this share of its column's largest value."""

_KINK_GRADIENT = 1e-3
_UNSETTLED = ("unidentified", "failed")

# These patterns are held against a value's place with the row numbers left out.
_NOT_ANSWERS = re.compile(
    r"notes|warnings|basis|unusual|convergence|optima|interval_coverage"
    r"|(bootstrap|feeding)\.(failed|unidentified)"
)
_FROM_HESSIAN = re.compile(r"(standard_errors|covariance)\..*|parameters\.standard_error")
_FROM_BOOTSTRAP = re.compile(r"bootstrap\..*|parameters\.(lower|upper)")
_FROM_REFITS = re.compile(r"(profile_intervals|leave_one_out|retro|mohns_rho)\..*")
_MONTE_CARLO_ERROR = re.compile(r".*_(se|standard_error)(_[a-z]+)?")


class Matching:
    """Compares the JSON of a saved run with that of its repeat.

    Attributes:
        tolerance: That of the run's main figures.
    """

    def __init__(self, stored: dict[str, Any], repeated: dict[str, Any], precision: int) -> None:
        self._stored, self._repeated = stored, repeated
        self._is_fit = "convergence" in stored
        self.tolerance = FIT if self._is_fit else FLOAT32 if precision == 32 else FLOAT64
        self._on_kink = self._is_fit and any(map(_on_kink, (stored, repeated)))

    def differences(self) -> Iterator[Difference]:
        """Compares all that was stored. Keys that a later release has added are no difference."""
        return self._compare("", self._stored, self._repeated, 0.0, settled=True)

    def notes(self) -> Iterator[str]:
        """What could not be compared in this run, and why it may differ."""
        if self._stored.get("status") in _UNSETTLED:
            yield (
                "The saved fit has no single optimum, so its estimates and what follows from them "
                "were not compared."
            )
        elif self._on_kink:
            yield (
                "The optimum is on a kink, where the Hessian depends on the side that the search "
                "came from, so its standard errors and covariances were not compared."
            )
        if _is_sampled(self._stored) and any(self.differences()):
            yield (
                "The saved run sampled a posterior. On another machine or JAX, rounding can send "
                "the chains along other paths, so results differ by their Monte Carlo error."
            )

    def _compare(
        self, key: str, stored: Any, repeated: Any, largest: Any, settled: bool
    ) -> Iterator[Difference]:
        """`largest` is the largest value in a cell's column, or for a row those of all columns."""
        place = re.sub(r"\[\d+\]", "", key)
        if _NOT_ANSWERS.fullmatch(place):
            return
        if isinstance(stored, dict) and isinstance(repeated, dict):
            status = stored.get("status")
            for name, value in stored.items():
                # On a ridge the likelihood is an answer, although the place on the ridge is not.
                holds = status not in _UNSETTLED or (status != "failed" and name in ("nll", "aic"))
                yield from self._compare(
                    f"{key}.{name}" if key else name,
                    value,
                    repeated.get(name),
                    largest.get(name, 0.0) if isinstance(largest, dict) else 0.0,
                    settled and holds,
                )
        elif isinstance(stored, list) and isinstance(repeated, list):
            if len(stored) != len(repeated):
                yield Difference(f"{key} (length)", len(stored), len(repeated))
            columns = _largest_by_column(stored)
            for row, (then, now) in enumerate(zip(stored, repeated, strict=False)):
                yield from self._compare(f"{key}[{row}]", then, now, columns, settled)
        elif stored != repeated:
            scale = largest if isinstance(largest, float) else 0.0
            if not _close(stored, repeated, self._allowed(place, scale) if settled else _ANYTHING):
                yield Difference(key, stored, repeated)

    def _allowed(self, place: str, largest: float) -> Tolerance:
        if self._is_fit or place.startswith("feeding.residuals."):
            return self._allowed_in_fit(place, largest)
        relative, absolute = self.tolerance
        absolute = max(absolute, relative * _COLUMN_SHARE * largest)
        if self.tolerance == FLOAT32:
            # A Monte Carlo error is a small difference of large numbers, and loses two digits.
            relative *= 100 if _MONTE_CARLO_ERROR.fullmatch(place) else 1
            absolute = max(absolute, 100 * FLOAT32.absolute * place.endswith("_percent"))
        return Tolerance(relative, absolute)

    def _allowed_in_fit(self, place: str, largest: float) -> Tolerance:
        stored, (part, *names) = self._stored, place.split(".")
        if self._on_kink and _FROM_HESSIAN.fullmatch(place):
            return _ANYTHING
        if part == "mohns_rho":
            settled = all(peel["status"] not in _UNSETTLED for peel in stored["retro"])
            return Tolerance(_REFIT.relative, FIT.relative) if settled else _ANYTHING
        if _FROM_BOOTSTRAP.fullmatch(place):
            bootstrap = stored.get("bootstrap")
            return _ROUGH if bootstrap and (self._on_kink or bootstrap["unidentified"]) else _REFIT
        if _FROM_REFITS.fullmatch(place):
            return _REFIT
        if part in ("estimates", "covariance"):
            # A covariance of zero is noise on the scale of its two standard errors.
            largest = math.prod(stored["standard_errors"].get(name) or 0.0 for name in names)
        return Tolerance(FIT.relative, max(FIT.absolute, FIT.relative * largest))


def _on_kink(fit: Mapping[str, Any]) -> bool:
    """Only on a kink does a search settle where the gradient is far from zero."""
    return (fit.get("convergence", {}).get("gradient") or 0) > _KINK_GRADIENT


def _is_sampled(part: Any) -> bool:
    """Whether a JSON object holds a sampler's diagnostics, at any depth."""
    return isinstance(part, dict) and ("max_rhat" in part or any(map(_is_sampled, part.values())))


def _largest_by_column(rows: list[Any]) -> dict[str, float]:
    """Only of biomasses and residuals, which are differences. Other columns may mix units."""
    largest: dict[str, float] = {}
    for row in rows:
        for name, value in row.items() if isinstance(row, dict) else ():
            if isinstance(value, float) and name.endswith(("_kt", "residual")):
                largest[name] = max(largest.get(name, 0.0), abs(value))
    return largest


def _close(stored: Any, repeated: Any, tolerance: Tolerance) -> bool:
    """Only real numbers have a tolerance. One that is not finite is None in the JSON."""
    kinds = {type(stored), type(repeated)}
    if kinds == {float, type(None)}:
        return tolerance == _ANYTHING
    return (float in kinds and kinds <= {int, float}) and math.isclose(
        stored, repeated, rel_tol=tolerance.relative, abs_tol=tolerance.absolute
    )
