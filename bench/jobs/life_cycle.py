"""The life-cycle fit: effective draws a second against Stan, the whole command, and thinning.

The race needs R with rstan and jsonlite (on Debian, r-cran-rstan and r-cran-jsonlite), and is left
out without them.
"""

import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from bench.harness import Measurement, agree, python, race
from capjax import LifeCycleSettings
from capjax.reading import Reader
from capjax.stocks.barents.life_cycle import read_history
from capjax.studies.common.barents.life_cycle import CHAINS, SAMPLER, model_of
from capjax_fitting import life_cycle
from capjax_fitting.diagnostics import diagnose
from capjax_fitting.sampling import sample

BASELINES = Path(__file__).parents[1] / "baselines"
COMMAND = ("-m", "capjax", "fit", "life-cycle", "--json")


def run() -> Iterator[Measurement]:
    """Both samplers' times include their warm-up, and neither includes compiling."""
    settings = LifeCycleSettings()
    model = model_of(read_history(Reader(settings)), settings)
    starts = life_cycle.starts(model, CHAINS, 0)
    sampler = SAMPLER._replace(draws=settings.posterior // CHAINS)
    (ours,) = race(lambda: sample(life_cycle.log_density, model, starts, sampler), repeats=3)
    rate = _least_size(ours.result.positions) / ours.seconds
    yield Measurement("Life cycle, least effective draws a second", rate, "a second")
    if (stan := _stan(model, settings.posterior)) is not None:
        rates = {own["name"]: _least_size(own["draws"]) / own["seconds"] for own in stan["runs"]}
        found = life_cycle.unpack(np.median(ours.result.positions, axis=(0, 1)), model)
        theirs = np.median(stan["runs"][0]["draws"], axis=(0, 1))
        agree("cmax", float(found["cmax"]), theirs[0], 0.002)
        agree("survey_sd", float(found["survey_sd"]), theirs[3], 0.01)
        yield Measurement(
            "Life cycle, effective draws a second, against Stan",
            rate / max(rates.values()),
            "times",
            at_least=2,
            detail=f"{rate:.0f} against "
            + " and ".join(f"{own:.0f} ({name})" for name, own in rates.items())
            + f"; Stan compiles in {stan['compiling']:.0f} s",
            compile_seconds=ours.compile_seconds,
        )
    yield from _whole_command()


def _least_size(draws: Any) -> float:
    """Of the bulk and the tails of all parameters. Ranks make it the same on any scale."""
    return float(np.min(diagnose(draws)[1:]))


def _stan(model: life_cycle.LifeCycle, draws: int) -> dict[str, Any] | None:
    found = shutil.which("Rscript") and subprocess.run(
        ["Rscript", "-e", "library(rstan); library(jsonlite)"], capture_output=True
    )
    if not found or found.returncode:
        return None
    seasons = model.seasons
    data = {
        "years": len(model.relative_error),
        "seasons": len(seasons.place),
        "log_survival": model.log_survival.value[:-1],
        "place": seasons.place + 1,
        "biomass": seasons.biomass,
        "catches": seasons.catches,
        "ability": seasons.ability,
        "consumption": seasons.consumption.value,
    }
    with tempfile.TemporaryDirectory() as folder:
        given, written = Path(folder, "data.json"), Path(folder, "draws.json")
        given.write_text(json.dumps(data, default=np.ndarray.tolist), encoding="utf-8")
        files = BASELINES / "life_cycle_stan.R", BASELINES / "life_cycle.stan", given, written
        arguments = map(str, (*files, os.cpu_count(), draws))
        subprocess.run(["Rscript", *arguments], check=True, stdout=subprocess.DEVNULL)
        return dict(json.loads(written.read_text(encoding="utf-8")))


def _whole_command() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as cache:
        environment = {"JAX_COMPILATION_CACHE_DIR": cache}
        first = python(*COMMAND, environment=environment)
        later = [python(*COMMAND, "--seed", seed, environment=environment) for seed in "123"]
        thinned = python(*COMMAND, "--thin", "10", environment=environment)
    floor = median(python("-c", "import jax, pandas, optax").seconds for _ in range(3))
    seconds, peak = median(own.seconds for own in later), median(own.peak_gib for own in later)
    yield Measurement(
        "fit life-cycle, later run, in units of the imports",
        seconds / floor,
        "times",
        at_most=15,
        detail=f"{seconds:.1f} s against {floor:.2f} s; the first run takes {first.seconds:.1f} s",
    )
    yield Measurement(
        "fit life-cycle, peak memory with --thin 10 over that without",
        thinned.peak_gib / peak,
        "times",
        at_most=1.05,
        detail=f"{thinned.peak_gib:.2f} GiB against {peak:.2f} GiB",
    )
