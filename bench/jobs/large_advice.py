"""``capjax advise barents`` with 100 million replicates: its memory, and how its time grows."""

import json
from collections.abc import Iterator

from bench.harness import Measurement, agree, python


def run() -> Iterator[Measurement]:
    """The time of a run of a thousand replicates is taken off as start-up."""
    command = ("-m", "capjax", "advise", "barents", "--json", "--replicates")
    _, tiny, tenth, full = (python(*command, str(n)) for n in (10**3, 10**3, 10**7, 10**8))
    quotas = (json.loads(process.output)["tac_kt"] for process in (full, tenth))
    agree("the quota", *quotas, tolerance=1)
    yield Measurement(
        "advise barents with 100 million, peak memory",
        full.peak_gib,
        "GiB",
        at_most=1,
        detail=f"{tiny.peak_gib:.2f} GiB with a thousand",
    )
    yield Measurement(
        "Its time per replicate, over that with 10 million",
        (full.seconds - tiny.seconds) / (tenth.seconds - tiny.seconds) / 10,
        "times",
        at_most=1.2,
        detail=f"{full.seconds:.1f} s and {tenth.seconds:.1f} s, less {tiny.seconds:.1f} s",
    )
