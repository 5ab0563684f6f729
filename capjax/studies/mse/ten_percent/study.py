"""``mse ten-percent`` as a function."""

from string import ascii_lowercase

import jax
import numpy as np
import pandas as pd

from capjax.core.remarks import Remarks
from capjax.stocks.newfoundland.history import History, read_history
from capjax.stocks.newfoundland.survival import read_survival, report_negative
from capjax.studies.common.risks import risk_column, share_below
from capjax.studies.mse.ten_percent.result import TenPercentResult
from capjax.studies.mse.ten_percent.settings import TenPercentSettings
from capjax.studies.run import Run, study
from capjax_kernels import ten_percent as kernel
from capjax_kernels.engine import Grid, summarise
from capjax_kernels.newfoundland import Survey, Survival

GRID = Grid(low=0.0, width=1 / 16_000)
"""Bins that cover the rates 0 to 1, with an edge at every tenth of a percent."""

_QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}
_OGIVE_RATES = np.arange(201) / 200


@study("mse ten-percent", TenPercentSettings)
def mse_ten_percent(run: Run[TenPercentSettings]) -> TenPercentResult:
    """The true exploitation rate under the 10% rule (Shelton, Carscadden and Hoenig 1992).

    The keywords are the fields of `TenPercentSettings`. A table is a path or a DataFrame, and
    `survival` can be the result of `fit_survival`.

    Example:
        >>> round(mse_ten_percent().survival["negative_share"], 2)
        0.17
    """
    settings, history = run.settings, read_history(run)
    survival, account = read_survival(run)
    truth, assessor = systems(settings, run.remarks, history, survival)
    plan = run.plan(settings.replicates, "Replicates")
    exploitation, negative = summarise(kernel.replicate, (truth, assessor), plan, GRID)
    report_negative(run, float(negative.mean))

    names = list(ascii_lowercase[: len(settings.cases)])
    quantiles = exploitation.quantile(list(_QUANTILES.values()))
    risks = 1 - share_below(exploitation, settings.exploitation)
    cases = {
        "case": names,
        "cv": assessor.cv,
        "bias": assessor.bias,
        **{f"{name}_percent": 100 * row for name, row in zip(_QUANTILES, quantiles, strict=True)},
        **dict(zip(map(risk_column, settings.exploitation), risks.T, strict=True)),
    }
    ogives = {
        "case": np.repeat(names, len(_OGIVE_RATES)),
        "exploitation_rate": np.tile(_OGIVE_RATES, len(names)),
        "probability_below": share_below(exploitation, _OGIVE_RATES).ravel(),
    }
    stock = {
        "age": history.ages,
        "biomass_share": truth.stock.share,
        "weight_g": truth.stock.weight,
        "proportion_mature": truth.stock.mature,
        "catch_weight_g": truth.catch_weight,
        "catch_share": truth.catch_share,
    }
    return TenPercentResult(
        cases=pd.DataFrame(cases),
        ogives=pd.DataFrame(ogives),
        true_stock=pd.DataFrame(stock),
        years=tuple(history.chosen) if history.dated else (),
        survival={**account, "negative_share": float(negative.mean)},
        record=run.record(),
    )


def systems(
    settings: TenPercentSettings, remarks: Remarks, history: History, survival: Survival
) -> tuple[kernel.Truth, kernel.Assessor]:
    """The true system, which has the means of the surveys, and the perceived one."""
    surveys = history.surveys(history.chosen)
    stock = Survey(
        *(part.mean(axis=0) for part in (surveys.share, surveys.weight, history.maturities))
    )
    weight, shares = history.catch_weights.mean(axis=0), history.catch_shares
    if shares is None:
        remarks.assume(
            "With no catch at age, the true catch is assumed to be like the mature stock."
        )
        mature = stock.share / stock.weight * stock.mature * weight
        shares = mature / (mature.sum() or 1)
    truth = kernel.Truth(stock, weight, shares, settings.harvested, survival)
    fish = jax.device_get(jax.jit(kernel.true_fish)(truth))
    for age in history.ages[fish.catch > fish.mature][:1]:
        remarks.warn(
            f"The true catch at age {age} is more than its mature fish; lower --harvested."
        )
    cv, bias = np.array(settings.cases).T
    parameters = history.sets[settings.parameters]
    return truth, kernel.Assessor(surveys, parameters, settings.harvest_rate, cv, bias)
