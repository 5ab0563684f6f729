"""The trade-off, frontier, fan and worm plots of a closed loop."""

from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from capjax.output.plot import COLOURS, fan, limit_line, new_figure, new_panels, text
from capjax.studies.mse.evaluation import QUANTILES, naming_columns
from capjax.studies.mse.statistics import error_column

_MARKERS = "osD^vP"
_Z95 = 1.96


def trade_off(statistics: pd.DataFrame, acceptable: float) -> Figure:
    """Risk 3 and catch variability against mean catch, with a point for each rule."""
    figure, ((risks, changes),) = new_panels(
        "What catch costs in risk and stability, with 95% Monte Carlo intervals", 1, 2, sharex=True
    )
    figure.set_figheight(4.4)
    # A few rules are told apart by colour; many, or those of several models, only by their model.
    models = statistics["model"] if "model" in statistics else pd.Series("Rules", statistics.index)
    by_rule = models.nunique() == 1 and len(statistics) <= 12
    groups = statistics.groupby(statistics["rule"] if by_rule else models, sort=False)
    for number, (name, rows) in enumerate(groups):
        for axes, column, scale in (
            (risks, "risk_3", 100),
            (changes, "catch_variability_percent", 1),
        ):
            axes.errorbar(
                rows["mean_catch_kt"],
                scale * rows[column],
                _Z95 * scale * rows[error_column(column)],
                _Z95 * rows["mean_catch_se_kt"],
                _MARKERS[number % len(_MARKERS)],
                color=COLOURS[number % (len(COLOURS) - 1)],
                markersize=5,
                elinewidth=1,
                clip_on=False,
                label=text(name),
            )
    percent = 100 * acceptable
    limit_line(risks, percent, f"Risk of {percent:g}%")
    risks.set(xlabel="Mean catch (kt)", ylabel="Risk 3 (%)", ylim=(0, None))
    changes.set(xlabel="Mean catch (kt)", ylabel="Catch variability (%)", ylim=(0, None))
    legend(figure, risks)
    return figure


def frontier(rows: pd.DataFrame, risk_name: str, limit: float) -> Figure:
    """The most catch against the risk, with a line for each kind of rule."""
    figure, axes = new_figure(
        "The most catch for each risk, with 95% Monte Carlo intervals",
        f"{risk_name.capitalize()} (%)",
        "Mean catch (kt)",
    )
    for colour, (name, own) in zip(COLOURS, rows.groupby("rule", sort=False), strict=False):
        shown = own.sort_values("risk")
        axes.errorbar(
            100 * shown["risk"],
            shown["mean_catch_kt"],
            _Z95 * shown["mean_catch_se_kt"],
            _Z95 * 100 * shown["risk_se"],
            "o-",
            color=colour,
            markersize=5,
            elinewidth=1,
            label=text(str(name).capitalize()),
        )
    axes.axvline(100 * limit, color="black", ls="--", lw=1.2, label=f"Limit of {100 * limit:g}%")
    axes.set_xlim(0, None)
    legend(figure, axes)
    return figure


def fans(
    featured: pd.DataFrame, yearly: pd.DataFrame, limit: float | dict[str, float], biomass_name: str
) -> Figure:
    """Quantiles of biomass and catch through the years, for the featured rules."""

    def draw(axes: Axes, rows: pd.DataFrame, quantity: str) -> None:
        levels = rows[[f"{quantity}_{name}" for name in QUANTILES]].to_numpy().T
        fan(axes, rows["year"], levels, "Median, with 50% and 90% of replicates")

    return _by_rule(
        featured, limit, biomass_name, f"{biomass_name} and catch by year", yearly, draw
    )


def single_replicates(
    featured: pd.DataFrame, worms: pd.DataFrame, limit: float | dict[str, float], biomass_name: str
) -> Figure:
    """Single replicates, which show the swings that quantiles hide."""

    def draw(axes: Axes, rows: pd.DataFrame, quantity: str) -> None:
        for replicate, one in rows.groupby("replicate"):
            axes.plot(one["year"], one[f"{quantity}_kt"], lw=1.1, label=f"Replicate {replicate}")

    return _by_rule(
        featured,
        limit,
        biomass_name,
        "The same simulated trajectories under each rule",
        worms,
        draw,
    )


def _by_rule(
    featured: pd.DataFrame,
    limit: float | dict[str, float],
    biomass_name: str,
    title: str,
    table: pd.DataFrame,
    draw: Callable[[Axes, pd.DataFrame, str], None],
) -> Figure:
    """A column for each featured rule, with biomass above catch."""
    keys = naming_columns(table)
    shown = featured[keys].to_dict("records")
    figure, panels = new_panels(title, 2, len(shown), sharex=True)
    for (biomass, catch), key in zip(panels.T, shown, strict=True):
        rows = table.merge(pd.DataFrame([key]))
        for axes, leftmost, quantity in zip(
            (biomass, catch), panels[:, 0], ("biomass", "catch"), strict=True
        ):
            if axes is not leftmost:
                axes.sharey(leftmost)
                axes.tick_params(labelleft=False)
            draw(axes, rows, quantity)
        limit_line(biomass, limit[key["model"]] if isinstance(limit, dict) else limit, "Limit")
        biomass.set_title("\n".join(map(text, key.values())), size=10)
        catch.set(xlabel="Year", xlim=(rows["year"].min(), rows["year"].max()))
        catch.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    panels[0, 0].set(ylabel=f"{biomass_name} (kt)", ylim=(0, None))
    panels[1, 0].set(ylabel="Catch (kt)", ylim=(0, None))
    legend(figure, panels[0, 0])
    return figure


def legend(figure: Figure, source: Axes) -> None:
    """Puts the legend of one panel under them all."""
    handles, labels = source.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
