"""The closed loop of an operating model, and the first TAC at which each lambda meets a target."""

from dataclasses import replace

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.studies.mse.evaluation import run_loop
from capjax.studies.mse.slope.models import Model
from capjax.studies.mse.slope.settings import OwnRuleSettings, SlopeSettings
from capjax.studies.mse.statistics import estimates
from capjax_kernels.closed_loop import Loop
from capjax_kernels.engine import Plan
from capjax_kernels.slope_model import stages
from capjax_kernels.slope_rule import Setting, slope_rule

_HALVINGS = 12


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


def tune(
    settings: SlopeSettings, remarks: Remarks, models: list[Model], plan: Plan
) -> pd.DataFrame:
    """Bisects the first TAC for all lambdas at once, and gives `across` for those that succeed.

    Every step meets the same random numbers. The result is then evaluated on others, so
    that a rule is not judged on the luck that it was tuned to.
    """
    reference = [model for model in models if model.reference]
    gains = list(dict.fromkeys(settings.lambdas))

    def trial(first_tacs: np.ndarray) -> pd.DataFrame:
        rules = named(pd.DataFrame({"lambda": gains, "first_tac_kt": first_tacs}))
        parts = []
        for model in reference:
            scores, _ = run_loop(
                loop_of(model, settings, rules),
                plan._replace(first=settings.replicates),
                rules["rule"].tolist(),
                model.assessment.stock.year + 1,
            )
            parts.append(rules.assign(**{k: v.value for k, v in estimates(scores).items()}))
        return across(pd.concat(parts))

    low, high = np.zeros(len(gains)), np.full(len(gains), whole_stock_kt(reference))
    best = trial(low)
    if not (feasible := meets_target(best, settings)).any():
        raise InputError(
            f"no first TAC meets the target: at 0 kt, risk 3 is {best['risk_3'].min():.1%} and the "
            f"median final SSB {best['final_biomass_median_kt'].max():,.1f} kt in the worst model"
        )
    for _ in range(_HALVINGS):
        middle = rounded((low + high) / 2, digits=4)
        tried = trial(middle)
        met = meets_target(tried, settings)
        low, high = np.where(met, middle, low), np.where(met, high, middle)
        best[met] = tried[met]
    if (high == whole_stock_kt(reference)).any():
        remarks.warn(
            "The target is met even by a first TAC of the whole stock, so it sets no limit."
        )
    if not feasible.all():
        failed = ", ".join(f"{gain:g}" for gain in np.array(gains)[~feasible])
        remarks.warn(f"No first TAC meets the target with lambda {failed}.")
    return best[feasible].reset_index(drop=True)


def rounded(values: np.ndarray, digits: int) -> np.ndarray:
    """To so many significant digits."""
    return np.array([float(f"{value:.{digits}g}") for value in values])


def whole_stock_kt(models: list[Model]) -> float:
    """The largest first biomass of any model, by the weights of the catch."""
    stocks = [model.operating for model in models]
    return max((each.parameters.numbers @ each.schedule.catch_weight).mean() for each in stocks)
