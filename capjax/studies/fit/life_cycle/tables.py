"""From the draws of a life-cycle fit to its tables by year."""

import numpy as np
import pandas as pd

from capjax.stocks.barents.life_cycle import recruits
from capjax.studies.common.barents.life_cycle import Draws
from capjax_fitting.problem import Floats
from capjax_kernels.forecast import KT_PER_MT

_LEVELS = {"": 0.5, "_lower": 0.025, "_upper": 0.975}


def yearly(draws: Draws, history: pd.DataFrame) -> pd.DataFrame:
    """Each survey beside the estimated stock, with medians and 95% intervals."""
    ratio, age2 = np.exp(draws.pooled("survey_error")), recruits(history)
    surveyed_m = -pd.Series(draws.model.log_survival.value, draws.years)
    parts = [
        _quantiles("survey_ratio{}", ratio, draws.years),
        age2.rename("surveyed_age2_billion"),
        _quantiles("age2{}_billion", age2.to_numpy() / ratio, draws.years),
        KT_PER_MT * history["maturing_biomass_mt"].rename("surveyed_maturing_kt"),
        _quantiles("maturing{}_kt", draws.pooled("biomass"), draws.seasons),
        _quantiles("ssb{}_kt", draws.pooled("ssb"), draws.seasons),
        surveyed_m.where(draws.model.log_survival.seen).rename("surveyed_m"),
        _quantiles("m{}", draws.pooled("m"), draws.years),
    ]
    table = pd.concat(parts, axis=1).reindex(draws.years)
    # Without a survey the ratio would only repeat its prior.
    surveyed = history[["immature_age2", "age3", "maturing_biomass_mt"]].notna().any(axis=1)
    table.loc[~surveyed, table.columns.str.startswith("survey_ratio")] = np.nan
    return table.reset_index(names="year")


def residuals(draws: Draws) -> pd.DataFrame:
    """Each observation with its median prediction, and its median standardised residual.

    The model fits a survey error and a mortality to each year, so the residuals of survival are
    smaller than 1 on average. Those of recruitment are before their autocorrelation is removed.
    """
    model, seasons, pooled = draws.model, draws.model.seasons, draws.pooled
    sigma = KT_PER_MT * pooled("sigma")[:, None]
    eaten = seasons.consumption._replace(value=KT_PER_MT * seasons.consumption.value)
    series = {
        "log survival": (model.log_survival, pooled("log_survival"), model.cohort_sd, draws.years),
        "consumption (kt)": (eaten, pooled("consumption"), sigma, draws.seasons),
    }
    if "log_spawners" in draws.values:
        found = pooled("log_spawners"), seasons.spawners_sd, draws.seasons
        series["log spawning survey (kt)"] = seasons.log_spawners, *found
    if "recruit_deviation" in draws.values:
        expected = seasons.log_recruits.value - pooled("recruit_deviation")
        found = expected, pooled("recruit_sd")[:, None], draws.seasons + 3
        series["log recruits (billions)"] = seasons.log_recruits, *found
    frames = [
        pd.DataFrame(
            {
                "series": name,
                "survey_year": years,
                "observed": observed.value,
                "predicted": np.median(expected, axis=0),
                "residual": np.median((observed.value - expected) / sd, axis=0),
            }
        )[observed.seen]
        for name, (observed, expected, sd, years) in series.items()
    ]
    return pd.concat(frames, ignore_index=True)


def doubtful_surveys(draws: Draws) -> list[int]:
    """The years whose survey is, with 90% probability, more than 1.5 times off in one direction."""
    errors = draws.pooled("survey_error") / np.log(1.5)
    share = np.maximum((errors > 1).mean(axis=0), (errors < -1).mean(axis=0))
    worst_first = np.argsort(-np.abs(np.median(errors, axis=0)))
    return [int(draws.years[row]) for row in worst_first if share[row] >= 0.9]


def _quantiles(pattern: str, values: Floats, years: pd.Index) -> pd.DataFrame:
    found = np.quantile(values, list(_LEVELS.values()), axis=0)
    return pd.DataFrame(found.T, years, [pattern.format(end) for end in _LEVELS])
