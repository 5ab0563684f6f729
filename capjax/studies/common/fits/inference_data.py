"""Draws in ArviZ's InferenceData layout: groups of arrays whose first axes are chain and draw."""

from collections.abc import Mapping
from importlib import import_module
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

Groups = dict[str, dict[str, np.ndarray]]


def to_arviz(groups: Groups, labels: Mapping[str, pd.Index]) -> Any:
    """ArviZ's own object. `labels` has the third axis of each array that has one."""
    try:
        arviz = import_module("arviz")
    except ImportError:
        raise ImportError("to_arviz needs ArviZ: pip install arviz") from None
    axes = {
        "coords": {str(index.name): index.to_numpy() for index in labels.values()},
        "dims": {name: [str(index.name)] for name, index in labels.items()},
    }
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, **axes)
    return arviz.from_dict(groups, **axes)


def to_netcdf(groups: Groups, labels: Mapping[str, pd.Index]) -> bytes:
    """The content of the netCDF-4 file in which ArviZ would keep that object."""
    import h5netcdf
    import h5py

    content = BytesIO()
    with h5netcdf.File(content, "w") as file:
        for title, arrays in groups.items():
            group = file.create_group(title)
            group.attrs["inference_library"] = "capjax"
            for name, array in arrays.items():
                axes = {"chain": np.arange(array.shape[0]), "draw": np.arange(array.shape[1])}
                if array.ndim == 3:
                    axes[str(labels[name].name)] = labels[name].to_numpy()
                for axis, values in axes.items():
                    if axis not in group.dimensions:
                        group.dimensions[axis] = len(values)
                        kind = h5py.string_dtype() if values.dtype == object else values.dtype
                        group.create_variable(axis, (axis,), kind, values)
                # netCDF has no booleans. xarray restores them from this attribute.
                flags = array.dtype == bool
                stored = array.astype(np.int8) if flags else array
                variable = group.create_variable(name, tuple(axes), data=stored)
                if flags:
                    variable.attrs["dtype"] = "bool"
    return content.getvalue()
