"""Turns a quantity by age from the layout of the file into the layout of the schema."""

from __future__ import annotations

import numpy as np
import pandas as pd

from capjax.reading.checks import check_key, first
from capjax.reading.context import Context
from capjax.reading.schema import Ages


def arranged(
    frame: pd.DataFrame, ages: Ages, wide: list[int], key: list[str], context: Context
) -> pd.DataFrame:
    """`frame` in the layout of `ages`. `wide` lists the file's age columns, if it has any."""
    check_key(frame, key if wide else [*key, "age"], context)
    if not wide:
        return frame if ages.layout == "long" else _widened(frame, ages, key, context)
    names = [f"age{age}" for age in wide]
    others = frame.drop(columns=names)
    if ages.layout == "wide":
        return frame[[*others.columns, *names]]
    long = others.iloc[np.repeat(np.arange(len(frame)), len(wide))]
    values = frame[names].to_numpy().ravel()
    return long.assign(age=np.tile(wide, len(frame)), **{ages.value.name: values})


def _widened(frame: pd.DataFrame, ages: Ages, key: list[str], context: Context) -> pd.DataFrame:
    others = frame.drop(columns=["age", ages.value.name])
    group: np.ndarray = np.zeros(len(frame), dtype=np.int64)
    if key:
        group = frame.groupby(key, sort=False, dropna=False).ngroup().to_numpy()
    heads = np.unique(group, return_index=True)[1]
    for name in others.columns:
        codes = pd.factorize(others[name])[0]
        if (at := first(codes != codes[heads][group])) is not None:
            head = context.rows[heads[group[at]]]
            raise context.error(f"differs from row {head}, but must be one for all ages", name, at)
    age = frame["age"].to_numpy()
    span = range(age.min(), age.max() + 1)
    values = np.full((len(heads), len(span)), np.nan)
    values[group, age - span.start] = frame[ages.value.name].to_numpy()
    if not ages.value.blank_ok and np.isnan(values).any():
        row, gap = np.argwhere(np.isnan(values))[0]
        shared = "".join(f", {name} {frame[name].iloc[heads[row]]}" for name in key)
        raise context.error(f"there is no row for age {span[gap]}{shared}", at=int(heads[row]))
    return others.iloc[heads].assign(**{f"age{a}": values[:, a - span.start] for a in span})
