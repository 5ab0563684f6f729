"""Hindcast and recruitment."""

from collections.abc import Iterator

import capjax
from bench.validation import Check


def run() -> Iterator[Check]:
    """The benchmark's B_lim and breakpoint rest on years that its tables leave out."""
    past = capjax.hindcast(advice=False)
    ssb = past.seasons.set_index("spawning_year")["ssb_median_kt"]
    yield Check("Median SSB in 2015, kt", "WKCAPELIN 2.1.7", "just below 0", f"{ssb[2015]:.0f}")
    yield Check(
        "B_lim from a year of good recruitment, kt",
        "WKCAPELIN 2.1.9; capjax has only BS8's other two candidates",
        "68 (1990)",
        f"{ssb[2006]:.0f} (2006), {ssb[2020]:.0f} (2020)",
    )
    for errors in ("normal", "lognormal"):
        fit = capjax.fit_recruitment(data=past.stock_recruit, errors=errors)
        low, high = fit.parameters[["lower", "upper"]].iloc[0]
        yield Check(
            f"Breakpoint with {errors} errors, kt",
            "BS8, year classes from 1990; capjax has those from 2003",
            "72 (s.e. 46)",
            f"{fit.estimates['breakpoint_kt']:.0f} (95% interval {low:.0f} to {high:.0f})",
        )
