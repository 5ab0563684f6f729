"""Data simulated from known maturation curves, in plain NumPy, on the bundled survey's lengths.

``python -m bench.simulated_maturation`` writes the two examples in ``capjax/data/maturation``.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

DATA = Path(__file__).parent.parent / "capjax" / "data"

COHORT = {"p1": 0.6, "p2": 13.9, "monthly_m": 0.05, "nu": 25.0}
CATCH = {"p1": 0.35, "p2": 15.0}
STAGED = {"p1": 0.6, "p2": 13.85, "p1_ratio": 1.0, "p2_gap": 0.4}

CATCH_SURVEYS = (*range(2008, 2015), *range(2017, 2022))
STAGED_SURVEYS = range(2012, 2022)
MEASURED = 300
STAGED_OF_A_SEX = 250


@cache
def surveyed() -> pd.DataFrame:
    """Billions of all ages, with a row for each year and a column for each class's lower edge."""
    survey = pd.read_csv(DATA / "barents" / "survey_2004_2021.csv").set_index(["year", "length_cm"])
    return survey.filter(like="age").sum(axis=1).unstack(fill_value=0)


def maturing(midpoint: np.ndarray, p1: float, p2: float) -> np.ndarray:
    """The share maturing."""
    return expit(4 * p1 * (midpoint - p2))


def survivors(random: np.random.Generator, midpoint: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """What the next survey finds of unfished cohorts, whose lengths are on the first axis."""
    immature = np.tensordot(1 - maturing(midpoint, COHORT["p1"], COHORT["p2"]), numbers, 1)
    return random.gamma(COHORT["nu"], immature * np.exp(-12 * COHORT["monthly_m"]) / COHORT["nu"])


def caught(random: np.random.Generator, midpoint: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The fish measured in each year's catch, from a survey whose lengths are on the last axis."""
    spawners = numbers * maturing(midpoint, **CATCH)
    return random.multinomial(MEASURED, spawners / spawners.sum(axis=1, keepdims=True))


def staged(
    random: np.random.Generator, midpoint: np.ndarray, sex: np.ndarray, total: np.ndarray
) -> np.ndarray:
    """How many of `total` fish are maturing. `sex` is -0.5 for females and 0.5 for males."""
    p1, p2 = STAGED["p1"] * STAGED["p1_ratio"] ** sex, STAGED["p2"] + STAGED["p2_gap"] * sex
    return random.binomial(total.astype(int), maturing(midpoint, p1, p2))


def examples() -> dict[str, pd.DataFrame]:
    """The bundled tables, by file name."""
    random, survey = np.random.default_rng(0), surveyed()
    edges = survey.columns.to_numpy()
    counts = caught(random, edges + 0.25, survey.loc[list(CATCH_SURVEYS)].to_numpy())
    index = pd.MultiIndex.from_product(
        [np.add(CATCH_SURVEYS, 1), edges], names=["year", "length_cm"]
    )
    catch = pd.DataFrame({"number": counts.ravel()}, index).query("number > 0").reset_index()

    large = survey.loc[STAGED_SURVEYS, 10.0:]
    shares = np.repeat(large.div(large.sum(axis=1), axis=0).to_numpy(), 2, axis=0)
    fish = pd.MultiIndex.from_product(
        [STAGED_SURVEYS, ["female", "male"], large.columns], names=["year", "sex", "length_cm"]
    ).to_frame(index=False)
    total = random.multinomial(STAGED_OF_A_SEX, shares).ravel()
    sex = np.where(fish["sex"] == "male", 0.5, -0.5)
    mature = staged(random, fish["length_cm"].to_numpy() + 0.25, sex, total)
    fish = fish.assign(maturing=mature, total=total)[total > 0].reset_index(drop=True)
    return {
        "simulated_catch_lengths.csv": catch.assign(standing="simulated"),
        "simulated_staged.csv": fish.assign(standing="simulated"),
    }


if __name__ == "__main__":
    for name, table in examples().items():
        table.to_csv(DATA / "maturation" / name, index=False)
