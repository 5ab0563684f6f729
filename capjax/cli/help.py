"""A command's help: an example, the few options that most people need, and the rest in groups."""

from collections.abc import Sequence
from typing import Any

import click

from capjax.core.settings import PLACEMENT, SCREENING, flag_name
from capjax.reading.options import SurveyReading

EXAMPLES = {
    "advise barents": "--survey survey.csv --cod cod.csv --cv 0.2 --catch 160 --out advice",
    "advise iceland": "--autumn 1833 --winter 903 --catch-before-winter 285 --out advice",
    "advise newfoundland": "--survey survey.csv --survival fit/result.json --cv 0.3 --out advice",
    "fit consumption": "--consumption seasons.csv --bootstrap 1000 --out fit",
    "fit maturation": "--method cohort --survey survey.csv --catches catches.csv --out fit",
    "fit survival": "--cohorts cohorts.csv --bootstrap 1000 --out fit",
    "fit recruitment": "--year-classes recruits.csv --curve beverton-holt --out fit",
    "fit life-cycle": "--cohorts cohorts.csv --consumption seasons.csv --survey-errors student "
    "--out fit",
    "hindcast": "--consumption seasons.csv --cod cod.csv --years 2004-2020 --out past",
    "scam": "--catches catches.csv --terminal-f 0.1 --out scam",
    "project": "--stock assessment --tac 500 --horizon 3 --out options",
    "mse slope": "--stock assessment --survey indices.csv --horizon 20 --tune --out test",
    "mse escapement": "--escapement 100,200,300 --horizon 50 --survey-bias 1.1 --out test",
    "mse iceland": "--survey surveys.csv --autumn-weight 0.33,0 --horizon 50 --out test",
    "mse ten-percent": "--cv 0.3 --survey-bias 1.2 --harvest-rate 0.1 --out test",
    "survey acoustic": "--strata strata.csv --acoustic nasc.csv --hauls hauls.csv --fish fish.csv",
    "survey swept-area": "--strata strata.csv --hauls hauls.csv --fish fish.csv --out estimate",
    "survey consistency": "--survey survey.csv --ages 1-3",
    "survey mortality": "--cohorts cohorts.csv --years 1987-2014",
}
"""The options that an example names are listed first, with those of `_ALSO_FIRST`."""

_ALSO_FIRST = ("--project", "--year", "--extend", "--config", "--out", "--json", "--help")

_GROUPS = {
    "Reading your files": [
        flag_name(name) for name in SurveyReading.model_fields if name not in SCREENING
    ],
    "Checks": [*map(flag_name, SCREENING), "--basis"],
    "Precision": ["--standard-error", "--replicates", "--seed", "--precision"],
    "Large runs": [
        *map(flag_name, PLACEMENT),
        *("--processes", "--process-id", "--coordinator", "--slurm", "--cluster-timeout"),
        "--version",
    ],
}
_FITS = {
    "Intervals and diagnostics": (
        *("--intervals", "--profile", "--bootstrap", "--leave-one-out", "--retro", "--peel"),
        "--compare",
    ),
    "The posterior": ("--posterior", "--prior", "--chains", "--warmup", "--thin", "--acceptance"),
}
_TOPICS = {
    **{f"fit {name}": _FITS for name in ("consumption", "maturation", "survival", "recruitment")},
    "advise barents": {
        "The survey": (
            "--maturing",
            "--survey-date",
            "--survey-rep",
            "--scale",
            "--cv",
            "--maturation",
        ),
        "Autumn mortality": ("--annual-z", "--cohorts", "--mortality"),
        "The cod": ("--cod", "--svalbard"),
        "Their feeding": (
            *("--consumption", "--stomach", "--response", "--constraint", "--bootstrap"),
            *("--cmax", "--chalf", "--pairs"),
        ),
        "The rule and the catch": ("--escapement", "--risk", "--blim", "--catch", "--sensitivity"),
        "The life-cycle model": (
            "--assessment",
            "--posterior",
            "--prior",
            "--cohort-sd",
            "--survey-errors",
        ),
        "Precision": ("--method",),
    },
    "advise iceland": {
        "The surveys": (
            *("--survey", "--use", "--autumn", "--winter", "--second", "--third", "--combine"),
            *("--weights", "--cv", "--age", "--mortality"),
        ),
        "Predation": ("--migration", "--predators", "--distribution", "--feeding"),
        "The rule and the catch": (
            *("--stage", "--blim", "--risk", "--intermediate", "--old", "--catch", "--early"),
        ),
        "The initial advice": ("--immatures", "--initial"),
        "Precision": ("--method",),
    },
    "fit life-cycle": {
        "Further series": ("--include", "--cv-table", "--swept-area", "--spawning"),
        "A season's empty cells": ("--survey", "--cod", "--svalbard", "--stomach"),
        "The sampler": ("--posterior", "--chains", "--warmup", "--thin", "--acceptance"),
    },
    "mse escapement": {
        "The rules": ("--fraction", "--minimum", "--cap", "--max-change", "--blim"),
        "The true stock and its survey": (
            *("--operating", "--stress", "--compare", "--survey-cv", "--breakpoint"),
            *("--run-years", "--recruitment", "--cod-scale"),
        ),
        "The life-cycle model": ("--posterior", "--prior", "--cohort-sd", "--survey-errors"),
        "Tuning": ("--tune", "--risk-limit", "--frontier", "--gradient"),
    },
    "mse iceland": {
        "The rules": (
            *("--cv-", "--autumn-extra", "--intermediate", "--cut", "--initial", "--blim"),
            *("--risk", "--autumn-cv", "--winter-cv"),
        ),
        "The true stock and its surveys": (
            *("--seasons", "--stock", "--breakpoint", "--autumn", "--winter", "--disagreement"),
            "--immature",
        ),
        "The catch": ("--taken",),
        "Predation": ("--predat", "--migration", "--distribution", "--feeding"),
    },
}
"""The beginnings of the flags under each heading."""

_FIRST, _OTHERS = "Most runs need only these", "The model"


class GroupedCommand(click.Command):
    """A command whose options are listed under headings."""

    def __init__(self, typed: str, **arguments: Any) -> None:
        super().__init__(typed.split()[-1], **arguments)
        self._typed = typed

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        example, topics = EXAMPLES.get(self._typed, ""), _TOPICS.get(self._typed, {})
        if example:
            with formatter.section("Example"):
                formatter.write(f"  capjax {self._typed} {example}\n")
        own = [heading for heading in topics if heading not in _GROUPS]
        rows: dict[str, list[Any]] = {name: [] for name in (_FIRST, *own, _OTHERS, *_GROUPS)}
        for option in self.get_params(ctx):
            if record := option.get_help_record(ctx):
                rows[_heading(max(option.opts, key=len), example.split(), topics)].append(record)
        for heading, records in rows.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


def _heading(flag: str, example: Sequence[str], topics: dict[str, Any]) -> str:
    if flag in (*example, *_ALSO_FIRST):
        return _FIRST
    general = (heading for heading, flags in _GROUPS.items() if flag in flags)
    own = (heading for heading, starts in topics.items() if flag.startswith(starts))
    return next(general, None) or next(own, _OTHERS)
