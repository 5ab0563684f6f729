"""What a closed loop keeps of each replicate, added up year by year."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int32, UInt, UInt32

from capjax_kernels.types import Data

_WORD = 32
_SHIFTS = (0, 10, 20)
_MOST_YEARS = 2**10 - 1
_BITS = np.arange(256)[:, None] >> np.arange(8) & 1


class Year(NamedTuple):
    """What is scored of a year."""

    tac: Float[Array, ""]
    catch: Float[Array, ""]
    biomass: Float[Array, ""]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Score:
    """A replicate after the burn-in. From a whole loop, the first axes are replicate and setting.

    Attributes:
        years: The number of years that are scored.
        below: A bit for each of them, from the lowest, set if the biomass is under the limit.
        mean_catch: NaN if any TAC, catch or biomass is not finite, in the burn-in too.
        change: The sum of |C(y) - C(y - 1)|.
        level: The sum of (C(y) + C(y - 1)) / 2.
        closed: The number of years with a TAC of 0.
        open_below: The number of the other years in which the biomass is under the limit.
        capped: The number of years whose TAC could not all be taken.
        failed: Which replicates failed, once `with_failures` has counted them.
    """

    years: int = field(metadata={"static": True})
    below: UInt32[Data, "... word"]
    mean_catch: Float[Data, "..."]
    change: Float[Data, "..."]
    level: Float[Data, "..."]
    final_biomass: Float[Data, "..."]
    closed: UInt[Data, "..."]
    open_below: UInt[Data, "..."]
    capped: UInt[Data, "..."]
    failed: Bool[Data, "..."] | None = None

    def failures(self) -> np.ndarray:
        """Whether a TAC, catch or biomass was not finite, by replicate and setting."""
        return np.asarray(~np.isfinite(self.mean_catch) if self.failed is None else self.failed)

    def with_failures(self) -> "Score":
        """Counts each failed replicate as the worst case for every risk.

        That is a stock under the limit in every year, with the fishery open and nothing caught.
        """
        failed = self.failures()
        if not failed.any():
            return replace(self, failed=failed)

        def worst(values: Data, value: int = 0) -> np.ndarray:
            return np.where(failed, value, values)

        years = np.arange(self.below.shape[-1] * _WORD) < self.years
        always = np.packbits(years, bitorder="little").view("<u4")
        return Score(
            self.years,
            np.where(failed[..., None], always, self.below),
            worst(self.mean_catch),
            worst(self.change),
            worst(self.level),
            worst(self.final_biomass),
            worst(self.closed),
            worst(self.open_below, self.years),
            worst(self.capped),
            failed,
        )

    def years_below(self) -> np.ndarray:
        """The number of years under the limit, by replicate and setting."""
        return np.bitwise_count(self.below).sum(axis=-1, dtype=self.closed.dtype)

    def yearly_risk(self) -> np.ndarray:
        """The share of replicates under the limit, by setting and year."""
        replicates, settings, _ = self.below.shape
        columns = np.asarray(self.below, "<u4").view(np.uint8).reshape(replicates, -1).T
        # How often each value of a byte comes up tells how often each of its bits does.
        counts = np.array([np.bincount(column, minlength=256) for column in columns]) @ _BITS
        return counts.reshape(settings, -1)[:, : self.years] / replicates


class Sums(NamedTuple):
    """A `Score` in the making. Each sum costs a pass over memory every year, so they are few.

    Attributes:
        counts: `closed`, `open_below` and `capped`, ten bits each, from the lowest.
    """

    below: tuple[UInt32[Array, ""], ...]
    catch: Float[Array, ""]
    change: Float[Array, ""]
    level: Float[Array, ""]
    counts: Int32[Array, ""]

    @classmethod
    def empty(cls, years: int, dtype: jnp.dtype) -> Self:
        """The sums before the first of so many years."""
        if years > _MOST_YEARS:
            raise ValueError(f"at most {_MOST_YEARS} years can be scored, not {years}")
        zero = jnp.zeros((), dtype)
        return cls((jnp.uint32(0),) * -(-years // _WORD), zero, zero, zero, jnp.int32(0))

    def with_year(self, year: Year, number: Array, limit: Float[Data, ""]) -> Self:
        """Adds a year. Those of the burn-in have negative numbers, and only pass on a NaN."""
        tac, catch, biomass = year
        scored, low = number >= 0, biomass < limit
        bit = jnp.uint32(1) << (number % _WORD).astype(jnp.uint32)
        # A catch that is a sum of parts differs from its TAC by rounding.
        taken = 1 - jnp.finfo(tac.dtype).eps ** 0.5
        events = (tac == 0, (tac > 0) & low, catch < taken * tac)
        steps = [
            jnp.where(event, scored.astype(jnp.int32) << shift, 0)
            for event, shift in zip(events, _SHIFTS, strict=True)
        ]
        return self._replace(
            below=tuple(
                word | jnp.where(low, jnp.where(number // _WORD == at, bit, 0), 0)
                for at, word in enumerate(self.below)
            ),
            catch=self.catch + catch * scored.astype(catch.dtype) + 0 * tac + 0 * biomass,
            counts=sum(steps, self.counts),
        )

    def with_change(self, last: Year, year: Year, number: Array) -> Self:
        """Adds the step in catch that leads to a year."""
        return self._replace(
            change=self.change + jnp.where(number > 0, jnp.abs(year.catch - last.catch), 0),
            level=self.level + jnp.where(number > 0, (year.catch + last.catch) / 2, 0),
        )

    def score(self, years: int, final_biomass: Array) -> Score:
        """The score of so many years."""
        closed, open_below, capped = (
            (self.counts >> shift & _MOST_YEARS).astype(np.min_scalar_type(years))
            for shift in _SHIFTS
        )
        return Score(
            years,
            jnp.stack(self.below),
            self.catch / years,
            self.change,
            self.level,
            final_biomass,
            closed,
            open_below,
            capped,
        )
