"""From the settings and their tables to the arrays that the projection runs on."""

from typing import NamedTuple

import numpy as np

from capjax.reading import Reader
from capjax.stocks.iceland.assessment import Stock, assess
from capjax.stocks.iceland.predation import read_model
from capjax.stocks.iceland.settings import ProjectionSettings
from capjax_kernels.iceland import Projection


class Inputs(NamedTuple):
    """The kernel's inputs, the stock behind them, and the data status of each predation table."""

    projection: Projection
    stock: Stock
    status: dict[str, str]


def read_inputs(reader: Reader[ProjectionSettings]) -> Inputs:
    """Reads and checks all that the projection rests on."""
    stock, (route, predation, status) = assess(reader), read_model(reader)
    since, blim = np.float64(stock.taken - stock.early), np.float64(reader.settings.blim_kt)
    return Inputs(Projection(stock.assessment, route, predation, since, blim), stock, status)
