"""Spoils one cell, row, column or flag of a command's inputs, and sees whether that is noticed.

``python -m bench.slips [SUBJECT ...]`` counts the outcomes.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import capjax
from bench.spoiling import SUBJECTS, Subject, bundled
from capjax.core.settings import quantity_of
from capjax.studies.commands import COMMANDS

TOLERANCE = 0.1
SLIPS = ("unit", "decimal mark", "swap", "missing code", "lost row")
OUTCOMES = ("refused", "warned", "harmless", "plausible", "silent")

_KEYS = ("year", "survey_year", "cohort", "season", "year_class")
_SERIES = ("age", "length_cm", "survey", "set", "predator", "model")


class Slip(NamedTuple):
    """A spoiled setting.

    Attributes:
        plausible: Whether nothing about it could be known to be wrong: see `_plausible`.
    """

    field: str
    value: Any
    kind: str
    description: str
    plausible: bool


def trials(name: str, count: int, seed: int) -> Iterator[tuple[Slip, str, float]]:
    """`count` slips in the inputs of a subject, each with its outcome and the answer's ratio."""
    subject, random = SUBJECTS[name], np.random.default_rng([seed, *name.encode()])
    command = COMMANDS[subject.command or name]
    tables = {field: _table(given) for field, (given, _) in subject.tables.items()}
    options = {**subject.options, **subject.flags, **tables, "strict": True}
    clean = command.function()(**subject.saved(options))
    for _ in range(count):
        if subject.flags and (not tables or random.random() < 0.2):
            slip = _spoil_flag(subject, command.settings(), random)
        else:
            field = random.choice(list(tables))
            slip = _spoil_table(field, tables[field], subject.tables[field][1], random)
        try:
            spoiled = command.function()(**subject.saved(options | {slip.field: slip.value}))
        except (capjax.InputError, capjax.FitError) as error:
            yield slip, "warned" if str(error).startswith("--strict") else "refused", np.nan
            continue
        ratio = subject.answer(spoiled) / subject.answer(clean)
        if abs(ratio - 1) <= TOLERANCE:
            yield slip, "harmless", ratio
        elif not spoiled.ok or _kinds(spoiled.warnings) - _kinds(clean.warnings):
            yield slip, "warned", ratio
        else:
            yield slip, "plausible" if slip.plausible else "silent", ratio


def _kinds(warnings: tuple[str, ...]) -> set[str]:
    """A warning whose figures have changed is not a new one."""
    return {"".join(filter(str.isalpha, warning)) for warning in warnings}


def _table(given: Any) -> pd.DataFrame:
    return bundled(given) if isinstance(given, str) else given


def _mistaken(value: Any, kind: str, random: np.random.Generator) -> Any:
    if kind == "missing code":
        return random.choice([-1, -9, 0, 99, 999, 9999]) + 0 * value
    return value * random.choice([1000, 0.001] if kind == "unit" else [10, 0.1, 100, 0.01])


def _spoil_flag(subject: Subject, settings: Any, random: np.random.Generator) -> Slip:
    field = random.choice(list(subject.flags))
    clean, kind = (
        subject.flags[field],
        random.choice(["unit", "decimal mark", "missing code", "comma"]),
    )
    if kind == "comma":
        text = f"{clean:,g}" if clean >= 1000 else f"{clean:.2f}".replace(".", ",")
        return Slip(field, text, kind, f"{field} {text}", False)
    value = float(_mistaken(clean, kind, random))
    usual = not quantity_of(settings.model_fields[field]).unusual(value)
    return Slip(field, value, kind, f"{field} {value:g} for {clean:g}", usual)


def _spoil_table(field: str, clean: pd.DataFrame, used: str, random: np.random.Generator) -> Slip:
    rows = (clean.query(used) if used else clean).index
    numeric = [name for name in clean.select_dtypes("number") if name not in _KEYS]
    row, column, kind = random.choice(rows), random.choice(numeric), random.choice(SLIPS)
    kind = "decimal mark" if kind == "swap" and len(numeric) == 1 else kind
    if kind == "lost row":
        # Only a row that others follow in some order leaves a gap.
        orders = [name for name in (*_KEYS, "age", "length_cm", "step") if name in clean][-1:]
        inner = any(
            clean.loc[rows, o].min() < clean.loc[row, o] < clean.loc[rows, o].max() for o in orders
        )
        return Slip(field, clean.drop(row), kind, f"{field}: row {row + 2} lost", not inner)
    table = clean.astype(dict.fromkeys(numeric, float))
    changed = rows if kind in ("unit", "swap") and random.random() < 0.5 else pd.Index([row])
    columns = [column]
    if kind == "swap":
        columns.append(numeric[(numeric.index(column) + 1) % len(numeric)])
        table.loc[changed, columns] = table.loc[changed, columns[::-1]].to_numpy()
    else:
        table.loc[changed, column] = _mistaken(table.loc[changed, column], kind, random)
    where = f"row {row + 2}" if len(changed) == 1 else "every row in use"
    was, now = (frame.loc[row, column] for frame in (clean, table))
    text = f"{field}: {kind} in {' and '.join(columns)}, {where}, {now:g} for {was:g}"
    return Slip(field, table, kind, text, _plausible(clean, table, changed, columns))


def _plausible(
    clean: pd.DataFrame, spoiled: pd.DataFrame, rows: pd.Index, columns: list[str]
) -> bool:
    """Whether each spoiled value is within twofold of what the clean table has in that column.

    Where the table has several years, it is held against the same age or length alone.
    """
    dated = any(key in clean and clean[key].nunique() > 1 for key in _KEYS)
    series = [name for name in _SERIES if name in clean and dated and name not in columns][:1]
    groups = clean.groupby(series or np.zeros(len(clean)))[columns]
    low, high = (groups.transform(end).loc[rows] for end in ("min", "max"))
    values = spoiled.loc[rows, columns]
    return not ((values < low - low.abs() / 2) | (values > 2 * high)).any(axis=None)


def main() -> None:
    """Prints a table of the outcomes, and lists every slip that was not noticed."""
    parser = argparse.ArgumentParser(prog="python -m bench.slips")
    parser.add_argument("subjects", nargs="*", metavar="SUBJECT", help=", ".join(SUBJECTS))
    parser.add_argument("--count", type=int, default=200, help="slips for each subject")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    print(f"| Inputs of | {' | '.join(OUTCOMES)} |\n|{'---|' * (1 + len(OUTCOMES))}")
    unnoticed, total = [], Counter[str]()
    for name in given.subjects or SUBJECTS:
        counts = Counter[str]()
        for slip, outcome, ratio in trials(name, given.count, given.seed):
            counts[outcome] += 1
            if outcome in ("plausible", "silent"):
                unnoticed.append(f"{outcome}: {name}: {slip.description}: {ratio:.2f} times")
        total += counts
        print(f"| {name} | {' | '.join(str(counts[each]) for each in OUTCOMES)} |", flush=True)
    print(f"| all | {' | '.join(str(total[each]) for each in OUTCOMES)} |")
    print("", *sorted(set(unnoticed)), sep="\n")


if __name__ == "__main__":
    main()
