"""Options that take one value, or one for each age."""

import numpy as np

from capjax.core.errors import InputError
from capjax.core.settings import Settings, flag_name
from capjax.core.years import spans


def by_age(settings: Settings, field: str, ages: np.ndarray) -> np.ndarray:
    """A setting's value for each age."""
    values = getattr(settings, field)
    if len(values) not in (1, len(ages)):
        raise InputError(
            f"{flag_name(field)} has {len(values)} values; give one, or one for each of the ages "
            f"{spans(ages)}"
        )
    return np.full(len(ages), values, float)
