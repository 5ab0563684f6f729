"""From an assessment's last years to the weights, mortality and selection that are projected."""

import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.stocks.assessed.settings import StockSettings
from capjax.stocks.assessed.stock import Stock
from capjax_kernels.age_structure import Schedule

PRERECRUIT_LIMIT = 0.3
"""An age with a lower partial recruitment is a prerecruit (Rivard and Foy 1987)."""


def running_medians(values: np.ndarray) -> np.ndarray:
    """Medians of three, repeated until nothing changes (Tukey's 3R).

    The first value is kept, since selection rises steeply there. The last follows Tukey's end rule:
    the median of itself, its neighbour, and the line through its two neighbours.

    Example:
        >>> running_medians(np.array([0.1, 0.5, 0.9, 0.6, 0.6, 1.4])).tolist()
        [0.1, 0.5, 0.6, 0.6, 0.6, 0.6]
    """
    smooth = np.array(values, float)
    if len(smooth) < 3:
        return smooth
    while True:
        medians = np.median([smooth[:-2], smooth[1:-1], smooth[2:]], axis=0)
        if np.array_equal(medians, smooth[1:-1]):
            break
        smooth[1:-1] = medians
    smooth[-1] = np.median([smooth[-1], smooth[-2], 3 * smooth[-2] - 2 * smooth[-3]])
    return smooth


def partial_recruitment(f: pd.DataFrame, smooth: bool, name: str) -> np.ndarray:
    """The mean of an F matrix over its years, scaled so that the most fished age has 1."""
    mean = f.mean().to_numpy(float)
    pattern = running_medians(mean) if smooth else mean
    if not pattern.any():
        raise InputError(
            f"{name}: {'the smoothed ' if mean.any() else ''}F is 0 at every age in "
            f"{years.spans(f.index)}, which gives no selection; change --mean-years or --year"
        )
    return pattern / pattern.max()


def recent_schedule(stock: Stock, settings: StockSettings) -> Schedule:
    """The means of the last years, with the partial recruitment as selectivity."""
    count = settings.mean_years

    def mean(quantity: str, otherwise: np.ndarray) -> np.ndarray:
        return stock.mean(quantity, count) if stock.has(quantity) else otherwise

    m, stock_weight = stock.mean("m", count), stock.mean("stock_wt", count)
    if settings.plus_group and m[-1] == 0:
        raise InputError(f"{stock.name}: M is 0 in the plus group, whose fish would never die")
    catch_weight = landed_weight = mean("catch_wt", stock_weight)
    if stock.has("landings_fraction"):
        share = stock.mean("landings_fraction", count)
        landed_weight = share * mean("landings_wt", catch_weight)
    return Schedule(
        m=m,
        selectivity=partial_recruitment(stock.last("harvest", count), settings.smooth, stock.name),
        maturity=stock.mean("mat", count),
        stock_weight=stock_weight,
        catch_weight=catch_weight,
        landed_weight=np.minimum(landed_weight, catch_weight),
        f_before_spawning=mean("harvest_spwn", np.zeros_like(m)),
        m_before_spawning=mean("m_spwn", np.zeros_like(m)),
        plus_group=settings.plus_group,
    )


def catch_weights(stock: Stock) -> pd.DataFrame:
    """The weights in the catch by year and age, or those in the stock where there are none."""
    return stock.of("catch_wt" if stock.has("catch_wt") else "stock_wt")


def last_year(stock: Stock, quantity: str) -> np.ndarray:
    """A quantity at age in the last year that has it."""
    return stock.mean(quantity, 1)


def tell_of_gaps(settings: StockSettings, remarks: Remarks, stock: Stock) -> None:
    """Says what `recent_schedule` takes from elsewhere than the last years' own columns."""
    count = settings.mean_years
    if not stock.has("catch_wt"):
        remarks.warn(
            f"{stock.name} has no catch weights, so the stock's are assumed. If those are from "
            "1 January, catches in kt are too low."
        )
    usual = list(range(stock.year - count + 1, stock.year + 1))
    older: dict[str, list[str]] = {}
    for quantity in ("harvest", "m", "mat", "stock_wt", "catch_wt", "landings_fraction"):
        if stock.has(quantity) and (used := stock.last(quantity, count).index.tolist()) != usual:
            older.setdefault(years.spans(used), []).append(quantity)
    for span, quantities in older.items():
        remarks.warn(f"{stock.name}: the last years with {' and '.join(quantities)} are {span}.")
