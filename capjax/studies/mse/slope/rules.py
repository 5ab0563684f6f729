"""The settings of the rule as a table, their closed loop, and whether they meet the target."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.studies.mse.slope.models import Model
from capjax.studies.mse.slope.settings import OwnRuleSettings, SlopeSettings
from capjax_kernels.closed_loop import Loop
from capjax_kernels.slope_model import stages
from capjax_kernels.slope_rule import Setting, slope_rule

_FIRST_TAC_SHARES = (0.4, 0.6, 0.8, 1.0)


def loop_of(model: Model, settings: SlopeSettings, rules: pd.DataFrame) -> Loop:
    """The loop for `rules`, with `lambda`, `first_tac_kt` and any `max_change` of their own."""
    gains, first_tacs = (rules[column].to_numpy(float) for column in ("lambda", "first_tac_kt"))
    changes = np.full(len(rules), rules.get("max_change", settings.max_change), float)
    rule = settings.rule if isinstance(settings, OwnRuleSettings) else slope_rule
    return Loop(
        stages=stages(rule),
        model=replace(model.operating, pooled=rule is slope_rule and not settings.missed),
        settings=Setting(gains, first_tacs, changes),
        years=settings.interim_years + settings.years,
        limit=model.assessment.limit_kt,
        burn_in=settings.interim_years + settings.burn_in,
    )


def named(rules: pd.DataFrame) -> pd.DataFrame:
    """The rules, with a name for each in front."""
    pairs = zip(rules["lambda"], rules["first_tac_kt"], strict=True)
    names = [f"lambda {gain:.10g}, {tac:.10g} kt" for gain, tac in pairs]
    return pd.concat([pd.DataFrame({"rule": names}, rules.index), rules], axis=1)


def grid(settings: SlopeSettings, model: Model) -> pd.DataFrame:
    """Every pair of a lambda and a first TAC."""
    last_catch = model.assessment.past["catch_kt"].iloc[-1]
    if settings.first_tac_kt is None and last_catch == 0:
        raise InputError("nothing was caught in the last year; give --first-tac")
    tacs = settings.first_tac_kt or rounded(last_catch * np.array(_FIRST_TAC_SHARES), 2)
    pairs = pd.DataFrame(product(settings.lambdas, tacs), columns=["lambda", "first_tac_kt"])
    return named(pairs).drop_duplicates("rule").reset_index(drop=True)


def across(statistics: pd.DataFrame) -> pd.DataFrame:
    """Each rule's worst risk and final biomass among the rows' models, and its mean catch."""
    groups = statistics.groupby(["rule", "lambda", "first_tac_kt"], sort=False)
    return groups.agg(
        risk_3=("risk_3", "max"),
        final_biomass_median_kt=("final_biomass_median_kt", "min"),
        mean_catch_kt=("mean_catch_kt", "mean"),
    ).reset_index()


def meets_target(summary: pd.DataFrame, settings: SlopeSettings) -> np.ndarray:
    """Which rows of `across` reach the biomass target or, without one, keep within the risk."""
    if settings.target_biomass_kt is not None:
        return (summary["final_biomass_median_kt"] >= settings.target_biomass_kt).to_numpy()
    return (summary["risk_3"] <= settings.risk).to_numpy()


def rounded(values: np.ndarray, digits: int) -> np.ndarray:
    """To so many significant digits."""
    return np.array([float(f"{value:.{digits}g}") for value in values])


def whole_stock_kt(models: list[Model]) -> float:
    """The largest first biomass of any model, by the weights of the catch."""
    stocks = [model.operating for model in models]
    return max((each.parameters.numbers @ each.schedule.catch_weight).mean() for each in stocks)
