"""A Barents Sea forecast whose survey factor, mortality and feeding are drawn together.

The forecast draws each of the three on its own. Where they are rows of one posterior, a replicate
first narrows the forecast to one row.
"""

from typing import Any

import jax

from capjax_kernels.feeding import Feeding
from capjax_kernels.forecast import Forecast
from capjax_kernels.stream import Stream

Rows = tuple[Any, Any, Feeding]
"""The survey's factors, the annual mortalities and the feeding, all of one length."""


def one_draw(forecast: Forecast, stream: Stream) -> Forecast:
    """The forecast with the same one row of each, for `forecast.draw` in that replicate."""
    row = stream.choice("posterior", rows_of(forecast))
    return with_rows(forecast, jax.tree.map(lambda value: value[None], row))


def rows_of(forecast: Forecast) -> Rows:
    """The parts that belong together."""
    return forecast.survey.scale, forecast.annual_z, forecast.feeding


def with_rows(forecast: Forecast, rows: Rows) -> Forecast:
    """The forecast with those parts replaced."""
    scale, annual_z, feeding = rows
    survey = forecast.survey._replace(scale=scale)
    return forecast._replace(survey=survey, annual_z=annual_z, feeding=feeding)
