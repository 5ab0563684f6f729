"""What an assessment says of the past."""

import jax
import numpy as np
import pandas as pd

from capjax.stocks.assessed.schedule import catch_weights
from capjax.stocks.assessed.stock import Stock
from capjax_kernels.age_structure import Equation, fates

_fates = jax.jit(fates, static_argnames="equation")


def history(stock: Stock, equation: Equation) -> pd.DataFrame:
    """The catch that the assessment's N, F and M imply in each year, and its SSB."""
    table = stock.filled()
    numbers, f, m = (pd.DataFrame(table[quantity]) for quantity in ("stock_n", "harvest", "m"))
    weights = catch_weights(stock).ffill().bfill().loc[table.index]
    caught = np.asarray(_fates(f.to_numpy(), m.to_numpy(), equation).caught)
    before = sum(
        rate * table[share]
        for rate, share in ((f, "harvest_spwn"), (m, "m_spwn"))
        if stock.has(share)
    )
    spawners = numbers * table["mat"] * table["stock_wt"] * np.exp(-before)
    return pd.DataFrame(
        {
            "catch_kt": (numbers * caught * weights).sum(axis=1),
            "ssb_kt": spawners.sum(axis=1),
            "recruits_millions": numbers.iloc[:, 0],
        }
    ).reset_index()
