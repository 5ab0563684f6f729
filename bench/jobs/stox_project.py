"""A real StoX project from its zip to 10,000 replicates, and its reading at ten times the size."""

import json
import re
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from bench.harness import Measurement, python, race
from capjax import AcousticSettings
from capjax.reading import Reader
from capjax.studies.survey.acoustic.study import read_inputs

PROJECT = Path("../shared/public/stox-projects/capelin_21.zip")
ROUNDS = 3
CRUISE = "2021108"


def enlarged(path: Path, times: int) -> Path:
    """The survey as if `times` vessels had each sailed it, on transects of their own."""

    def copies(rows: str) -> list[str]:
        return [
            re.sub(r'"T(\d+)"', rf'"T\1-{n}"', rows.replace(CRUISE, f"c{n}")) for n in range(times)
        ]

    with zipfile.ZipFile(PROJECT) as real, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as made:
        for name in real.namelist():
            if re.match(r"capelin_21/output/baseline/(?!Read|Stox|Add|Tra)\w+/\w+\.txt", name):
                header, _, rows = real.read(name).decode().partition("\n")
                made.writestr(
                    name, f"{header}\n" + ("".join(copies(rows)) if CRUISE in rows else rows)
                )
        saved = json.loads(real.read(name := "capelin_21/process/project.json"))
        for process in saved["project"]["models"]["baseline"]:
            for table in {"Stratum_PSU", "EDSU_PSU", "BioticAssignment"} & {
                *process["processData"]
            }:
                texts = copies(json.dumps(process["processData"][table]))
                process["processData"][table] = [row for text in texts for row in json.loads(text)]
        made.writestr(name, json.dumps(saved))
    return path


def run() -> Iterator[Measurement]:
    """It measures nothing where the project is absent."""
    if not PROJECT.is_file():
        return
    with tempfile.TemporaryDirectory() as folder:
        cache = {"JAX_COMPILATION_CACHE_DIR": folder}
        command = ("-m", "capjax", "survey", "acoustic", "--project", str(PROJECT))
        python(*command, environment=cache)
        rounds = [
            (
                python("-c", "import jax, pandas, optax").seconds,
                python(*command, environment=cache).seconds,
            )
            for _ in range(ROUNDS)
        ]
        floor, later = map(median, zip(*rounds, strict=True))
        yield Measurement(
            "survey acoustic --project, later run, in units of the imports",
            later / floor,
            "times",
            at_most=5,
            detail=f"{later:.2f} s against {floor:.2f} s",
        )
        paths = [enlarged(Path(folder, f"{times}.zip"), times) for times in (1, 10, 100)]
        readings = [lambda p=p: read_inputs(Reader(AcousticSettings(project=p))) for p in paths]
        timings = race(*readings, repeats=1)
    for times, small, large in zip((10, 100), timings, timings[1:], strict=False):
        yield Measurement(
            f"Reading a StoX project at {times} times the size, against a tenth of that",
            large.seconds / small.seconds,
            "times",
            at_most=12,
            detail=f"{large.seconds:.2f} s against {small.seconds:.2f} s",
        )
