"""The survival rates that the 10% rule's simulations draw from."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.reading import Column, Context, Reader, Schema
from capjax.reading.context import listed, quoted
from capjax.reading.decoding import lines_of
from capjax.stocks.newfoundland import quantities as newfoundland
from capjax.stocks.newfoundland.settings import RuleSettings
from capjax.stocks.replicates import read_replicates
from capjax_kernels.newfoundland import Survival

_LARGEST = newfoundland.FITTED_SURVIVAL.possible[1]
_MOST_REDRAWN = 0.9
_ERRORS = ["se_s1", "se_s2", "covariance"]


def _from_fit(context: Context) -> pd.DataFrame:
    """The estimates in the result.json of ``fit survival``."""
    try:
        fit = json.loads("\n".join(lines_of(context)))
        if fit.get("status") in ("failed", "unidentified"):
            raise context.error(f"the fit's status is {fit['status']}, so its rates are of no use")
        estimates, covariance = fit["estimates"], fit["covariance"]
        row = [float(estimates[name]) for name in ("s1", "s2")]
        row += [math.sqrt(covariance[name][name]) for name in ("s1", "s2")]
        row.append(float(covariance["s1"]["s2"]))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise context.error(
            "is not the result of 'fit survival', with the estimates and covariance of s1 and s2"
        ) from None
    if not all(abs(value) <= _LARGEST for value in row):
        raise context.error(f"a survival rate or its error is beyond {_LARGEST}")
    if fit.get("standard_errors_hold") is False:
        context.warn("the fit's covariance does not hold; give its bootstrap replicates instead")
    return pd.DataFrame([row], columns=["s1", "s2", *_ERRORS])


def _from_saved_run(members: list[Context], context: Context) -> pd.DataFrame:
    for member in members:
        if member.source.name == "result.json":
            return _from_fit(member)
    raise context.error("has no result.json of 'fit survival'")


RATES = Schema(
    "survival rates",
    (
        Column("period", required=False),
        *(Column(name, newfoundland.FITTED_SURVIVAL, blank_ok=True) for name in ("s1", "s2")),
        *(Column(name, newfoundland.SURVIVAL_ERROR, required=False) for name in _ERRORS[:2]),
        Column("covariance", newfoundland.SURVIVAL_COVARIANCE, required=False),
    ),
    key=("period",),
    folder=_from_saved_run,
)


def read_survival(reader: Reader[RuleSettings]) -> tuple[Survival, dict[str, Any]]:
    """The distribution of s1 and s2, and an account of it."""
    settings, source = reader.settings, reader.source("survival")
    # The first character of JSON, after any byte-order mark and in any of Unicode's encodings.
    if source.content.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        context = Context.of(source, settings)
        table = _from_fit(context)
        for warning in context.warnings:
            reader.warn(warning)
    else:
        table = read_replicates(reader, "survival", RATES)
    if settings.period is not None or "period" in table:
        table = _of_period(reader, table)
    pairs, cholesky = table[["s1", "s2"]].to_numpy(float), None
    if not table.filter(_ERRORS).empty:
        cholesky = _cholesky(table, source.name)
    elif len(pairs) == 1:
        reader.note(f"{source.name} gives no errors, so the survival rates are taken as known.")
    s1, s2 = pairs.mean(axis=0)
    usual = {"s1": newfoundland.IMMATURE_SURVIVAL, "s2": newfoundland.MATURE_SURVIVAL}
    for name, rate in (("s1", s1), ("s2", s2)):
        if not 0 <= rate <= 1:
            reader.doubt(
                f"survival.{name}",
                f"{source.name}: {name} is {rate:.3g}, which no survival rate can be.",
            )
        elif usual[name].unusual(rate):
            reader.doubt(
                f"survival.{name}",
                f"{source.name}: {name} is {rate:.3g}, but {usual[name].fault(rate)}",
            )
    if cholesky is not None and (s2 == 0 or cholesky[0, 0] > s1 / 2):
        odd = "s2 is exactly 0" if s2 == 0 else "the standard error of s1 is over half of it"
        reader.doubt(
            "survival", f"{source.name}: {odd}. Is a value missing, or are two columns swapped?"
        )
    account = {
        "distribution": "pairs" if cholesky is None else "normal",
        "s1": s1,
        "s2": s2,
        "negative": settings.negative_survival,
    }
    return Survival(pairs, cholesky, settings.negative_survival), account


def report_negative(reader: Reader[RuleSettings], share: float) -> None:
    """Tells the user what became of the share of draws that had a negative rate."""
    treatment = reader.settings.negative_survival
    if treatment == "redraw" and share > _MOST_REDRAWN:
        raise InputError(
            f"--negative-survival redraw: {share:.0%} of the draws have a negative rate, which "
            "leaves too little of the distribution. Use zero, or a bounded fit"
        )
    if share:
        fate = {"keep": "kept as drawn", "zero": "set to 0", "redraw": "drawn again"}[treatment]
        (reader.assume if reader.source("survival").bundled else reader.warn)(
            f"{100 * share:.3g}% of the replicates drew a negative survival rate, which was "
            f"{fate} (--negative-survival)."
        )


def _of_period(reader: Reader[RuleSettings], table: pd.DataFrame) -> pd.DataFrame:
    period, name = reader.settings.period, reader.source("survival").name
    if "period" not in table:
        raise InputError(f"--period: {name} has no column period")
    if period is None:
        reader.tell("survival", f"Survival is that of {table['period'].iloc[0]} (--period).")
        return table.head(1)
    if period not in set(table["period"]):
        known = listed(map(quoted, table["period"]))
        raise InputError(f"--period: {name} has no {quoted(period)}; its periods are {known}")
    return table[table["period"] == period]


def _cholesky(table: pd.DataFrame, name: str) -> np.ndarray:
    """By hand, since a fixed rate makes the covariance singular."""
    if len(table) > 1 or not set(_ERRORS) <= set(table):
        raise InputError(f"{name}: an estimate with errors is one row with {', '.join(_ERRORS)}")
    first, second, covariance = table[_ERRORS].to_numpy(float)[0]
    if abs(covariance) > first * second * (1 + 1e-9):
        raise InputError(
            f"{name}: the covariance of s1 and s2 is above the product of their errors"
        )
    shared = covariance / first if first else 0.0
    return np.array([[first, 0], [shared, math.sqrt(max(second**2 - shared**2, 0))]])
