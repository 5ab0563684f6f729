"""Simulated surveys of a known stock. Run as a module, this writes the bundled one.

The stock is the Barents Sea's real table by length and age. Where it is, how patchy it is and how
much of it lies near the bottom are all assumed. Nothing here uses the estimators' code or random
streams, so that it can test them.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from capjax.reading.numbers import Floats
from capjax.reading.survey.fish import CONDITION
from capjax.stocks.survey.biology import shares

YEAR = 2021
DATA = Path(__file__).parents[2] / "data"

_STEP_NMI = 2.0
_SWEEP_NMI = 25 / 1852
_SCHOOL_LENGTHS_CM = np.array([9.0, 12.0, 15.0, 18.0])
_SCHOOL_MIXING = 6.0
_EMPTY_SHARE = 0.45


class Design(NamedTuple):
    """A survey's effort in each stratum, and the patchiness that it meets.

    Attributes:
        measured: The fish measured from each haul; the first `aged` are also weighed and staged.
        bottom_years: The years with bottom hauls. Those before 2021 have a third of the fish.
        transect_cv: The CV of the factor that all the records of a transect share.
        school_hits: The share of the bottom hauls with a catch that also hit a pelagic school.
    """

    strata: int = 8
    transects: int = 6
    hauls: int = 8
    measured: int = 60
    aged: int = 25
    bottom_hauls: int = 8
    bottom_years: tuple[int, ...] = ()
    transect_cv: float = 0.8
    school_hits: float = 0.0


BUNDLED = Design(measured=45, bottom_years=tuple(range(2004, YEAR + 1)), school_hits=0.012)


class Stock(NamedTuple):
    """Billions by length and age from 1, the classes' midpoints in cm, and their weights in g."""

    numbers: Floats
    midpoint: Floats
    weight: Floats


def pelagic_stock(year: int = YEAR) -> Stock:
    """The published table. A class that has no weight there gets a usual one for its length."""
    table = pd.read_csv(DATA / "barents" / "survey_2004_2021.csv").query(f"year == {year}")
    midpoint = table["length_cm"].to_numpy() + 0.25
    weight = np.where(table["weight_g"] > 0, table["weight_g"], CONDITION * midpoint**3)
    return Stock(table.filter(like="age").fillna(0).to_numpy(), midpoint, weight)


def bottom_stock(year: int = YEAR) -> Stock:
    """The fish that the echoes miss: up to 6% more of the longest, and none under 7.5 cm."""
    stock = pelagic_stock(year)
    share = (stock.midpoint > 7.5) * (0.002 + 0.058 / (1 + np.exp(14 - stock.midpoint)))
    return stock._replace(numbers=stock.numbers * share[:, None])


def simulate_survey(design: Design = BUNDLED, seed: int = 0) -> dict[str, pd.DataFrame]:
    """The tables `strata`, `acoustic`, `hauls` and `fish`, by the names of their settings."""
    random, stock, strata = np.random.default_rng(seed), pelagic_stock(), _strata(design.strata)
    sigma = 4 * np.pi * 10 ** ((19.1 * np.log10(stock.midpoint) - 74) / 10)
    records: list[pd.DataFrame] = []
    hauls: list[Haul] = []
    for box, density in zip(strata.itertuples(), _densities(stock, strata), strict=True):
        records.append(_records(random, design, box, density @ sigma))
        hauls += _pelagic_hauls(random, design, records[-1], stock, density * sigma, sigma)
    for year in design.bottom_years:
        hauls += _bottom_hauls(random, design, strata, year)
    fish = {name: np.concatenate([sample[name] for _, sample in hauls]) for name in hauls[0][1]}
    table = pd.DataFrame([haul for haul, _ in hauls])
    table.insert(1, "haul", table.groupby("year").cumcount() + 1)
    counts = [len(sample["length_cm"]) for _, sample in hauls]
    owners = table.loc[table.index.repeat(counts), ["year", "haul"]].reset_index(drop=True)
    return {
        "strata": strata[["stratum", "area_nmi2"]].assign(standing="simulated"),
        "acoustic": pd.concat(records, ignore_index=True),
        "hauls": table.assign(standing="simulated"),
        "fish": owners.assign(**fish).astype({"age": "Int64", "stage": "Int64"}),
    }


def _strata(count: int) -> pd.DataFrame:
    """Boxes of 8 degrees of longitude, four abreast, between 74 and 78 degrees north."""
    row, column = np.divmod(np.arange(count), 4)
    height = 4 / (row.max() + 1)
    south, west = 74 + height * row, 20.0 + 8 * column
    area = 60 * height * 60 * 8 * np.cos(np.radians(south + height / 2))
    names = [f"S{number + 1}" for number in range(count)]
    return pd.DataFrame(
        {
            "stratum": names,
            "area_nmi2": area.round(),
            "south": south,
            "west": west,
            "height": height,
        }
    )


def _densities(stock: Stock, strata: pd.DataFrame) -> Floats:
    """Fish per square mile by stratum and length: most in the middle, and longer in the north."""
    south, west, area = (strata[[name]].to_numpy() for name in ("south", "west", "area_nmi2"))
    liking = np.exp(0.12 * (south - 75) * (stock.midpoint - 11) - ((west - 31) / 12) ** 2)
    return 1e9 * stock.numbers.sum(axis=1) * shares(area * liking, axis=0) / area


def _records(random: Generator, design: Design, box: Any, nasc: float) -> pd.DataFrame:
    """Transects from west to east, of unequal lengths. Both random factors have a mean of 1."""
    offsets = (np.arange(design.transects) + random.uniform(0.1, 0.9)) / design.transects
    latitude = box.south + box.height * offsets
    step = _STEP_NMI / 60 / np.cos(np.radians(latitude))
    counts = (random.uniform(0.6, 1, design.transects) * 8 / step).astype(int)
    line = np.repeat(np.arange(design.transects), counts)
    along = np.concatenate([np.arange(count) + 0.5 for count in counts])
    level = random.gamma(design.transect_cv**-2, design.transect_cv**2, design.transects)
    patch = np.convolve(random.normal(size=len(line) + 3), np.full(4, 0.5), "valid")
    return pd.DataFrame(
        {
            "year": YEAR,
            "stratum": box.stratum,
            "transect": line + 1,
            "latitude": latitude[line].round(3),
            "longitude": (box.west + along * step[line]).round(3),
            "distance_nmi": _STEP_NMI,
            "nasc": (nasc * level[line] * np.exp(1.2 * patch - 0.72)).round(1),
        }
    )


Haul = tuple[dict[str, Any], dict[str, Floats]]


def _pelagic_hauls(
    random: Generator,
    design: Design,
    records: pd.DataFrame,
    stock: Stock,
    echo: Floats,
    sigma: Floats,
) -> Iterator[Haul]:
    """A haul meets a random mixture of schools, whose mean is the stratum's echo by length."""
    nearness = np.exp(-(((stock.midpoint - _SCHOOL_LENGTHS_CM[:, None]) / 2) ** 2))
    schools = echo * shares(nearness, axis=0)
    nasc, places = records["nasc"].to_numpy(), records[["latitude", "longitude"]].to_numpy()
    stratum = records["stratum"].iloc[0]
    for number in range(design.hauls):
        aimed = number % 2 == 0
        north, east = places[random.choice(len(nasc), p=nasc / nasc.sum() if aimed else None)]
        mixture = random.dirichlet(_SCHOOL_MIXING * shares(schools.sum(axis=1), axis=0))
        lengths = mixture @ shares(schools, axis=1) / sigma
        haul = {"year": YEAR, "stratum": stratum, "type": "target" if aimed else "0-group"}
        sample = _sample(random, stock, lengths, design.measured, design.aged)
        yield haul | {"latitude": north, "longitude": east}, sample


def _bottom_hauls(
    random: Generator, design: Design, strata: pd.DataFrame, year: int
) -> Iterator[Haul]:
    """Many hauls are empty and the others lognormal, with the stratum's density as their mean."""
    stock = bottom_stock(year)
    measured, aged = (design.measured, design.aged) if year == YEAR else (design.measured // 3, 4)
    for name, density in zip(strata["stratum"], _densities(stock, strata), strict=True):
        for _ in range(design.bottom_hauls):
            distance = round(random.uniform(0.7, 0.9), 2)
            factor = (random.random() > _EMPTY_SHARE) * random.lognormal(-0.5) / (1 - _EMPTY_SHARE)
            if random.random() < design.school_hits:
                factor *= 10 ** random.uniform(2.5, 4)
            catch = random.poisson(factor * density.sum() * distance * _SWEEP_NMI)
            haul = {"year": year, "stratum": name, "type": "demersal"}
            sample = _sample(random, stock, density, min(catch, measured), aged)
            yield haul | {"distance_nmi": distance, "catch_number": catch}, sample


def _sample(
    random: Generator, stock: Stock, lengths: Floats, count: int, aged: int
) -> dict[str, Floats]:
    place = random.choice(len(lengths), count, p=lengths / lengths.sum())
    older = shares(stock.numbers, axis=1).cumsum(axis=1)[place, :-1]
    midpoint = stock.midpoint[place]
    examined = {
        "age": 1.0 + (random.random((count, 1)) > older).sum(axis=1),
        "weight_g": (stock.weight[place] * random.lognormal(-0.005, 0.1, count)).round(1),
        "stage": 2.0 + (random.logistic(14, 0.4, count) < midpoint),
    }
    hidden = np.where(np.arange(count) < aged, 0, np.nan)
    return {"length_cm": midpoint - 0.25} | {name: x + hidden for name, x in examined.items()}


def as_files(tables: dict[str, pd.DataFrame]) -> dict[str, str]:
    """The content of each bundled file, by its name."""
    return {
        f"simulated_{name}.csv": table.to_csv(
            index=False, float_format="%.10g", lineterminator="\n"
        )
        for name, table in tables.items()
    }


if __name__ == "__main__":
    for name, content in as_files(simulate_survey()).items():
        (DATA / "survey" / name).write_bytes(content.encode())
