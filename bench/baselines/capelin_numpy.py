"""The two Barents Sea operating models in vectorised NumPy, for type III feeding.

Replicates are on the last axis, after ages and rules. What all rules share is computed once.
"""

from typing import Any

import numpy as np
from numpy.random import Generator


class Resampled:
    """A block of trajectories through runs of historical years."""

    def __init__(self, model: Any, rules: int, size: int, random: Generator) -> None:
        self.model, self.life, self.size, self.random = model, model.life, size, random
        self.place = random.integers(len(self.life.pool), size=size)
        self.pool = type(self.life.conditions)(*(x[self.life.pool].T for x in self.life.conditions))
        self.numbers, self.parents = (
            np.repeat(part.T[:, None], rules, 1) for part in self._start()
        )

    def survey(self) -> tuple[np.ndarray, np.ndarray]:
        """The surveyed maturing biomass at age, and the cod's true predation ability."""
        self.now = self._conditions(type(self.pool)(*(x.take(self.place, -1) for x in self.pool)))
        self.at_age = self.numbers * (self.now.maturing * self.now.weight)
        return self.at_age * (self.model.bias * self._error()), self.now.ability

    def fish(self, tac: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The catch and the SSB. The stock moves on to the next survey."""
        now, count = self.now, len(self.life.pool)
        ssb = self.at_age.sum(axis=0) * np.exp(-now.annual_z / 4)
        appetite, chalf = now.ability * self.feeding.cmax * (1e3 / 6), self.feeding.chalf * 1e6
        caught, (part, saturation) = np.zeros_like(ssb), np.empty((2, *ssb.shape))
        for share in self.life.forecast.fishery.shares.ravel():
            if share:
                np.minimum(np.multiply(share, tac, out=part), ssb, out=part)
                ssb -= part
                caught += part
            np.add(np.square(ssb, out=part), chalf, out=saturation)
            part *= appetite
            part /= saturation
            ssb -= np.minimum(part, ssb, out=part)

        jumps = self.random.random(self.size) < self.life.jump
        anywhere = self.random.integers(count, size=self.size)
        self.place = np.where(jumps, anywhere, (self.place + 1) % count)
        left = self.numbers * ((1 - now.maturing) * now.survival)
        least = self.life.least
        spawners = np.sqrt(np.square(self.parents[0]) + least**2) if least else self.parents[0]
        recruits = self._plateau() * np.minimum(spawners / self.breakpoint, 1)
        self.numbers = np.stack([recruits, left[0], left[1] + left[2]])
        self.parents = self.parents[1], ssb
        return caught, ssb

    def _start(self) -> list[np.ndarray]:
        self.feeding, self.breakpoint = self.life.feeding, self.life.breakpoint
        return [part[self.life.pool[self.place]] for part in self.life.stocks]

    def _conditions(self, past: Any) -> Any:
        return past._replace(maturing=past.maturing[:, None], weight=past.weight[:, None])

    def _error(self) -> np.ndarray:
        variance = np.log1p(self.model.survey_cv**2)
        return self.random.lognormal(-variance / 2, np.sqrt(variance), (3, 1, self.size))

    def _plateau(self) -> np.ndarray:
        return self.pool.plateau.take(self.place)


class Fitted(Resampled):
    """A block of trajectories, each with a posterior draw and Student's survey errors."""

    def _start(self) -> list[np.ndarray]:
        starts = self.model.starts
        rows = self.random.integers(len(starts.before), size=self.size)
        feeding, *others = starts.draw
        self.feeding = type(feeding)(feeding.cmax[rows], feeding.chalf[rows])
        self.draw = type(starts.draw)(self.feeding, *(column[rows] for column in others))
        self.breakpoint, self.before = self.draw.breakpoint, starts.before[rows]
        sd, self.rho, self.deviations = np.swapaxes([starts.mortality, starts.recruitment], 0, 1)[
            ..., rows
        ]
        self.innovation = sd * np.sqrt(1 - self.rho**2)
        return [part[rows] for part in starts.stock]

    def _conditions(self, past: Any) -> Any:
        crowding, total = self.model.crowding, self.numbers.sum(axis=0)
        density = np.clip((self.before + total) / 2, crowding.density.min(), crowding.density.max())
        shift = np.log(density / crowding.density[self.life.pool].take(self.place))
        self.before = total
        maturing = np.repeat(past.maturing[:, None], len(total), 1)
        odds = past.maturing[0] * np.exp(crowding.maturing * shift)
        maturing[0] = odds / (odds + (1 - past.maturing[0]))
        weight = past.weight[:, None] * np.exp(crowding.weight[:, None, None] * shift)
        annual_m = self.draw.median_m * np.exp(self.deviations[0])
        return past._replace(
            maturing=maturing, weight=weight, survival=np.exp(-annual_m), annual_z=annual_m
        )

    def _error(self) -> np.ndarray:
        return np.exp(self.draw.survey_sd * self.random.standard_t(4, self.size))

    def _plateau(self) -> np.ndarray:
        shocks = self.random.standard_normal(self.deviations.shape)
        self.deviations = self.rho * self.deviations + self.innovation * shocks
        return np.minimum(self.draw.plateau * np.exp(self.deviations[1]), self.draw.largest)
