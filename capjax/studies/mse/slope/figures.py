"""The figures that ``mse slope`` adds to those of every closed loop."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from capjax.output.plot import COLOURS, limit_line, new_figure, new_panels, text
from capjax.studies.mse.figures import legend

_MOST_IN_LEGEND = 8


def settings_map(summary: pd.DataFrame, acceptable: float) -> Figure:
    """Risk and catch against the first TAC, with a line for each lambda."""
    figure, ((risk, catch),) = new_panels(
        "What lambda and the first TAC do, in the reference models", 1, 2, sharex=True
    )
    for gain, rows in summary.sort_values("first_tac_kt").groupby("lambda"):
        risk.plot(rows["first_tac_kt"], 100 * rows["risk_3"], "o-", ms=4)
        catch.plot(rows["first_tac_kt"], rows["mean_catch_kt"], "o-", ms=4, label=f"{gain:.4g}")
    limit_line(risk, 100 * acceptable, "Acceptable risk")
    risk.set(xlabel="First TAC (kt)", ylabel="Worst risk 3 (%)", ylim=(0, None))
    catch.set(xlabel="First TAC (kt)", ylabel="Mean catch (kt)")
    risk.legend(frameon=False, fontsize=8)
    if summary["lambda"].nunique() <= _MOST_IN_LEGEND:
        catch.legend(title="Lambda", frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def survey_fits(survey_history: pd.DataFrame) -> Figure:
    """Each survey's past indices, and what each assessment expects of them."""
    surveys = survey_history.groupby("survey", sort=False)
    columns = min(len(surveys), 3)
    figure, panels = new_panels(
        "Past survey indices, and catchability times the assessed biomass",
        -(-len(surveys) // columns),
        columns,
    )
    for axes in panels.flat[len(surveys) :]:
        axes.set_visible(False)
    for axes, (name, rows) in zip(panels.flat, surveys, strict=False):
        labels = rows["assessment"] if "assessment" in rows else ["Assessment"] * len(rows)
        for label, own in rows.assign(label=labels).groupby("label", sort=False):
            axes.plot(own["year"], own["expected"], label=text(label))
        axes.plot(rows["year"], rows["index"], "o", ms=3, color="black", label="Index")
        axes.set_title(text(name), size=10)
        axes.set(xlabel="Year", ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    for axes in panels[:, 0]:
        axes.set_ylabel("Index (the survey's unit)")
    legend(figure, panels[0, 0])
    return figure


def recruitment(recruits: pd.DataFrame, curves: pd.DataFrame) -> Figure:
    """The past recruits, and each operating model's median for the future."""
    figure, axes = new_figure(
        "Recruitment in the past and in each operating model", "SSB (kt)", "Recruits (millions)"
    )
    axes.plot(
        recruits["ssb_kt"],
        recruits["recruits_millions"],
        "o",
        ms=4,
        color="black",
        label="Assessed",
    )
    models = curves.groupby("model", sort=False)
    for number, (name, rows) in enumerate(models):
        label = text(name) if len(models) <= _MOST_IN_LEGEND else None
        colour = COLOURS[number % (len(COLOURS) - 1)]
        axes.plot(rows["ssb_kt"], rows["recruits_millions"], lw=2, color=colour, label=label)
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
