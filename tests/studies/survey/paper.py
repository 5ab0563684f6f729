"""A survey small enough to work out on paper. Changes that keep its shape compile nothing."""

from io import StringIO

import numpy as np
import pandas as pd

_TABLES = {
    "strata": """stratum,area_nmi2
        A,1000
        B,2000""",
    # A's transects have means 100 and 400 over 20 and 10 nmi; B's have 30 and 70 over 10 each.
    "acoustic": """stratum,transect,latitude,longitude,distance_nmi,nasc
        A,1,70.1,10.1,5,40
        A,1,70.1,11.1,15,120
        A,2,71.1,10.1,10,400
        B,1,75.1,10.1,10,30
        B,2,76.1,10.1,10,70""",
    "hauls": """haul,stratum,type,latitude,longitude,distance_nmi,catch_number
        1,A,target,70.1,11.1,,
        2,A,0-group,71.1,10.1,,
        3,B,target,75.1,10.1,,
        4,B,target,76.1,10.1,,
        5,A,demersal,,,1,1000
        6,A,demersal,,,0.5,0
        7,B,demersal,,,0.5,1500
        8,B,demersal,,,1,500""",
    "fish": """haul,length_cm,age,weight_g,stage,count
        1,10.0,1,4,1,3
        1,14.0,2,12,3,1
        2,10.2,2,6,1,1
        2,14.4,,,,1
        3,10.0,,,,1
        4,14.0,2,14,2,1
        5,14.0,2,15,3,1
        5,7.0,1,1,1,1
        7,14.0,2,20,3,2
        8,10.0,1,5,1,1""",
}

SHORT, LONG = (4 * np.pi * 10**-7.4 * length**1.91 for length in (10.25, 14.25))
"""The cross-sections of the two length classes."""


def survey(**changes):
    """The tables as keywords of a study. A change is an option, or a function of a table."""
    tables = {name: pd.read_csv(StringIO(text.replace(" ", ""))) for name, text in _TABLES.items()}
    edited = {name: edit(tables[name]) for name, edit in changes.items() if callable(edit)}
    return {**tables, "replicates": 2000, **changes, **edited}


def cell(row, column, value):
    """The change of one cell; `row` counts from 0."""

    def edit(table):
        table = table.astype({column: object})
        table.loc[row, column] = value
        return table

    return edit


def warned(result, text):
    return any(text in warning for warning in result.warnings)
