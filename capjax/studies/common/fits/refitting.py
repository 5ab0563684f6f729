"""A fit's refits as tables, with a warning for every one that failed."""

from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.studies.common.fits.model import Model
from capjax.studies.common.fits.settings import FitSettings
from capjax_fitting import refits
from capjax_fitting.fit import Fit
from capjax_kernels.engine import Plan

_MAX_LEFT_OUT = 1_000


@dataclass(frozen=True)
class Bootstrap:
    """Refits to resampled data.

    Attributes:
        replicates: One row for each refit, empty where it failed.
        intervals: The 2.5% and 97.5% points of the refits that converged.
        unidentified: Refits on a flat ridge or at a limit of the search. They count in the figures.
    """

    replicates: pd.DataFrame
    standard_errors: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    failed: int
    unidentified: int


def bootstrap(model: Model, fit: Fit, plan: Plan, remarks: Remarks) -> Bootstrap:
    """Resamples the model's units once for each replicate of `plan`."""
    found = refits.bootstrap(fit, plan)
    table = _table(
        remarks, model, found, "bootstrap refits", "replicate", np.arange(1, plan.replicates + 1)
    )
    estimates = table[[*fit.problem.names, *model.derived]]
    return Bootstrap(
        replicates=table.assign(**model.constants),
        standard_errors={name: float(column.std()) for name, column in _columns(estimates)},
        intervals={
            name: (float(column.quantile(0.025)), float(column.quantile(0.975)))
            for name, column in _columns(estimates)
        },
        failed=found.failed,
        unidentified=int(found.escaped.sum()),
    )


def leave_one_out(model: Model, fit: Fit, plan: Plan, remarks: Remarks) -> pd.DataFrame:
    """The estimates without each unit in turn."""
    if len(model.labels) > _MAX_LEFT_OUT:
        raise InputError(
            f"--leave-one-out takes at most {_MAX_LEFT_OUT:,} of {model.unit_words}, and the data "
            f"have {len(model.labels):,}; use --bootstrap"
        )
    found = refits.leave_one_out(fit, plan)
    return _table(
        remarks, model, found, "leave-one-out refits", f"without_{model.unit}", model.labels
    )


def retrospective(
    model: Model, fit: Fit, settings: FitSettings, plan: Plan, remarks: Remarks
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The estimates with the last years peeled off, and Mohn's rho of each parameter."""
    peels, by_year = settings.retro, settings.peel == "years" and "year" in model.unit
    times = np.array(model.labels) if by_year else np.arange(len(model.labels))
    most = int(times[-1] - times[1]) if len(times) > 1 else 0
    if peels > most:
        raise InputError(f"--retro {peels}: the data allow at most {most} peels")
    peeled = range(times[-1] - peels + 1, times[-1] + 1)
    if gaps := set(peeled) - set(times):
        remarks.note(
            f"--retro {peels} reaches back over {years.spans(gaps)}, for which there are no data. "
            "A peel that would repeat the one before it is left out."
        )
    counts = [int(np.sum(times >= time)) for time in reversed(peeled) if time not in gaps]
    found = refits.peel(fit, counts, plan)
    last = [model.labels[-1 - count] for count in counts]
    rho = dict(zip(fit.problem.names, refits.mohns_rho(fit, found).tolist(), strict=True))
    return _table(remarks, model, found, "retrospective peels", f"last_{model.unit}", last), rho


def _table(
    remarks: Remarks, model: Model, found: refits.Refits, what: str, key: str, labels: Any
) -> pd.DataFrame:
    if found.failed:
        remarks.warn(
            f"{found.failed:,} of {len(labels):,} {what} failed from every start. Their rows are "
            "empty, and what is computed from the refits leaves them out."
        )
    if escaped := int(found.escaped.sum()):
        remarks.warn(
            f"{escaped:,} of {len(labels):,} {what} are unidentified: the likelihood is flat, or "
            "a parameter ran to the limit of the search. They are kept, so a standard error or "
            "mean says little."
        )
    values = dict(zip(model.problem.names, found.estimates.T, strict=True))
    derived = {name: np.asarray(jax.vmap(rule)(values)) for name, rule in model.derived.items()}
    status = np.select([~found.converged, found.escaped], ["failed", "unidentified"], "converged")
    return pd.DataFrame({key: labels, **values, **derived, "nll": found.nll, "status": status})


def _columns(table: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    return [(name, table[name]) for name in table.columns]
