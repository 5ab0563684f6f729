"""The escapement rule of the Icelandic stock."""

import jax

from capjax.studies.common.rule import Rule
from capjax_kernels import iceland as kernel
from capjax_kernels.iceland import Projection
from capjax_kernels.stream import Stream


def critical_catch(projection: Projection, stream: Stream) -> jax.Array:
    """One replicate's critical catch."""
    return kernel.critical_catch(projection, kernel.draw(projection, stream))


RULE = Rule(
    critical_catch,
    kernel.risk,
    kernel.lattice_of,
    lambda projection: float(projection.assessment.biomass.mean(axis=0).sum()),
)
