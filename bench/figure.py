"""The figure of a benchmark run."""

from typing import Any

from matplotlib.figure import Figure

from capjax.output.plot import COLOURS


def draw(jobs: list[dict[str, Any]]) -> Figure:
    """Speed against each baseline, compile time, peak memory, and growth with the replicates."""
    rows = [row for job in jobs for row in job["measurements"]]
    races = [row for row in rows if row["compile_seconds"] is not None]
    figure = Figure(figsize=(12, 4.5 + 0.3 * len(races)), layout="constrained")
    panels = figure.subplot_mosaic(
        [["speed", "compile"], ["memory", "growth"]], height_ratios=(1 + 0.3 * len(races), 3.5)
    )

    names = [f"{row['name']}: {row['value']:.3g}" for row in races]
    colours = [COLOURS[0] if row["met"] else COLOURS[1] for row in races]
    panels["speed"].barh(names, [row["value"] for row in races], color=colours)
    panels["speed"].plot([row["at_least"] for row in races], names, "k|", markersize=14)
    panels["speed"].plot([row["by_cpu"] for row in races], names, "wo", markeredgecolor="k")
    panels["speed"].set(
        xscale="log", xlabel="Times as fast by the clock (dot: by CPU; mark: target)"
    )
    panels["compile"].barh(names, [row["compile_seconds"] for row in races], color=COLOURS[5])
    panels["compile"].set(xlabel="Compile time (s)", yticklabels=[])

    memory = [row for row in rows if row["unit"] == "GiB"]
    panels["memory"].barh(
        [row["name"] for row in memory], [row["value"] for row in memory], color=COLOURS[2]
    )
    panels["memory"].set_xlabel("Peak memory (GiB)")
    for name in ("speed", "compile", "memory"):
        panels[name].invert_yaxis()
        panels[name].margins(x=0.12)

    growth = [(row["replicates"], row["value"]) for row in rows if row["replicates"]]
    if growth:
        panels["growth"].loglog(*zip(*growth, strict=True), "o-", color=COLOURS[0])
    panels["growth"].set(xlabel="Replicates", ylabel="Time for the quota (ms)")

    shown = {"speed": races, "compile": races, "memory": memory, "growth": growth}
    for name, content in shown.items():
        if not content:
            panels[name].remove()
    return figure
