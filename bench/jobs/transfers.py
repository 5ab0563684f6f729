"""Bytes copied to the host over bytes of results, with each study planned for a 16 GiB device.

The programs run on the devices that there are, in the blocks and calls that a GPU would get.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import jax

from bench.harness import Measurement
from capjax.studies.commands import COMMANDS
from capjax_kernels.engine import collecting, dispatch, fetching, program, summarising

MEMORY = 16 * 2**30
OPTIONS: dict[str, dict[str, Any]] = {
    "advise barents": {"replicates": 10**6},
    "advise iceland": {"replicates": 10**6},
    "fit consumption": {"bootstrap": 10_000},
    "fit maturation": {"bootstrap": 10_000},
}


def counted(study: Callable[..., Any], **options: Any) -> tuple[int, int]:
    """The bytes that the engine copies for a study, and those of the results that it returns.

    The pilot run that places a histogram's bins is copied, but is no result.
    """
    sizes: Counter[str] = Counter()

    def size(tree: Any) -> int:
        return sum(leaf.nbytes for leaf in jax.tree.leaves(tree))

    def counting(module: Any, name: str, count: str) -> Any:
        function = getattr(module, name)

        def call(*arguments: Any) -> Any:
            result = function(*arguments)
            sizes[count] += size(result)
            return result

        return patch.object(module, name, call)

    def covering(pilot: Any, cover: Any = summarising._covering) -> Any:
        sizes["results"] -= 4 * pilot.total.nbytes + pilot.counts.nbytes
        return cover(pilot)

    with ExitStack() as stack:
        for change in (
            patch.object(program, "memory_limit", lambda _: MEMORY),
            patch.object(dispatch, "_workers", lambda _: 1),
            patch.object(summarising, "_covering", covering),
            counting(fetching, "to_host", "copied"),
            counting(collecting, "fold", "results"),
            counting(summarising, "fold", "results"),
        ):
            stack.enter_context(change)
        study(**options)
    return sizes["copied"], sizes["results"]


def run() -> Iterator[Measurement]:
    """Studies that do not use the engine are left out."""
    for name, command in COMMANDS.items():
        copied, results = counted(command.function(), **OPTIONS.get(name, {}))
        if results:
            yield Measurement(
                f"Copied to the host in {name}",
                copied / results,
                "of results",
                at_most=2,
                detail=f"{copied / 2**20:.3g} MiB for {results / 2**20:.3g} MiB",
            )
