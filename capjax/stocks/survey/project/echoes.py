"""A project's NASC of one species, summed over its layers, and its target strength."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.reading.context import listed, quoted
from capjax.reading.formats.stox_project.processes import Process
from capjax.stocks.survey.converted import over_depth

_LIMITS = ["MinLayerDepth", "MaxLayerDepth"]
_PLACE = ["EDSU", "Beam", "EffectiveLogDistance", "Latitude", "Longitude"]


class Strength(NamedTuple):
    """TS = slope log10(length) + intercept + depth log10(1 + depth / 10), for some categories."""

    categories: list[str]
    hertz: float
    slope: float
    intercept: float
    depth: float


def species_link(user: Process) -> pd.DataFrame:
    """Which acoustic categories are which species."""
    return user.rows("SpeciesLink", ["AcousticCategory", "SpeciesCategory"]).dropna()


def read_strength(user: Process, species: str, nasc: pd.DataFrame, khz: float | None) -> Strength:
    """That of a species, at the one frequency that has both data and a target strength."""
    link = species_link(user)
    categories = link["AcousticCategory"][link["SpeciesCategory"] == species].unique().tolist()
    if link["SpeciesCategory"][link["AcousticCategory"].isin(categories)].nunique() > 1:
        raise user.refusal(
            "a SpeciesLink from one AcousticCategory to several species",
            "Split the category with SplitNASC first",
        )
    defined = user.input("AcousticTargetStrength", "DefineAcousticTargetStrength")
    models = defined.defined("AcousticTargetStrengthModel", ["AcousticTargetStrengthModel"])
    model = listed(models["AcousticTargetStrengthModel"])
    if model not in ("LengthDependent", "LengthAndDepthDependent"):
        raise defined.refusal(
            f"AcousticTargetStrengthModel {quoted(model)}",
            "It has LengthDependent and LengthAndDepthDependent",
        )
    terms = ["LengthExponent", "TargetStrength0", *["DepthExponent"] * ("Depth" in model)]
    table = defined.defined(
        "AcousticTargetStrengthTable", ["AcousticCategory"], ["Frequency", *terms]
    )
    table = table[table["AcousticCategory"].isin(categories)].dropna()
    table = table[table["Frequency"].isin(nasc["Frequency"].unique())]
    found = listed(f"{hertz / 1000:g}" for hertz in table["Frequency"].unique())
    if khz is not None and len(table):
        if not (table["Frequency"] == 1000 * khz).any():
            raise defined.error(f"--frequency {khz:g}: the project estimates at {found} kHz")
        table = table[table["Frequency"] == 1000 * khz]
    if table.empty:
        raise defined.error(f"has no target strength for {quoted(species)} at the data's frequency")
    if table["Frequency"].nunique() > 1:
        raise user.error(f"makes an estimate at each of {found} kHz. Choose with --frequency")
    if len(table[terms].drop_duplicates()) > 1:
        raise defined.refusal(f"several target strengths for the species {quoted(species)}")
    hertz, slope, intercept, *depth = table[["Frequency", *terms]].iloc[0].tolist()
    return Strength(table["AcousticCategory"].tolist(), hertz, slope, intercept, sum(depth))


def read_records(summing: Process, nasc: pd.DataFrame, strength: Strength) -> pd.DataFrame:
    """A row for each EDSU and beam of the frequency, with its `nasc` and any `depth_m`."""
    own = nasc[nasc["Frequency"] == strength.hertz]
    own = own.assign(record=own.groupby(["EDSU", "Beam"], sort=False).ngroup())
    heard = own[own["AcousticCategory"].isin(strength.categories) & (own["NASC"] > 0)]
    if heard["ChannelReferenceType"].nunique() > 1:
        raise summing.refusal(
            "a sum over several ChannelReferenceTypes, which counts echoes twice",
            "Keep one with FilterStoxAcoustic",
        )
    depth = _layer_depths(summing, nasc, heard, bool(strength.depth))
    channels = heard.assign(nasc=heard["NASC"], depth_m=depth)[depth.notna()]
    records = own.drop_duplicates("record").set_index("record")[_PLACE]
    return records.join(over_depth(channels, "record", strength.depth)).fillna({"nasc": 0.0})


def _layer_depths(
    summing: Process, nasc: pd.DataFrame, heard: pd.DataFrame, needed: bool
) -> pd.Series:
    """The middle of each channel's layer, or NaN outside the layers. 0 will do if not `needed`."""
    top, bottom = heard["MinChannelDepth"].to_numpy(), heard["MaxChannelDepth"].to_numpy()
    if summing.choice("LayerDefinition", "FunctionParameter", "FunctionInput") == "FunctionInput":
        defined = summing.input("AcousticLayer", "DefineAcousticLayer")
        if defined.parameters.get("DefinitionMethod") == "WaterColumn" and not needed:
            return pd.Series(0.0, heard.index)
        layers = defined.defined("AcousticLayer", (), _LIMITS)
    else:
        methods = ("WaterColumn", "HighestResolution", "Resolution", "Table", "LayerTable")
        method = summing.choice("LayerDefinitionMethod", *methods)
        if method.endswith("Table"):
            layers = summing.rows("LayerTable", (), _LIMITS)
        elif not needed:
            return pd.Series(0.0, heard.index)
        elif method == "HighestResolution":
            layers = _finest_layers(nasc)
        else:
            raise summing.refusal(
                f"LayerDefinitionMethod {quoted(method)} with a target strength by depth",
                "It has HighestResolution and Table",
            )
    if np.isnan(top + bottom).any():
        raise summing.error("needs the depth of every channel, and some have none")
    depth = pd.Series(np.nan, heard.index)
    for upper, lower in layers.fillna({_LIMITS[0]: 0, _LIMITS[1]: np.inf}).to_numpy():
        depth[(top >= upper) & (top < lower)] = (upper + lower) / 2 if needed else 0
    if np.isinf(depth).any():
        raise summing.refusal("a layer with no bottom with a target strength by depth")
    return depth


def _finest_layers(nasc: pd.DataFrame) -> pd.DataFrame:
    """The thinnest layers that cut no channel."""
    channels = nasc[["MinChannelDepth", "MaxChannelDepth"]].dropna().drop_duplicates()
    top, bottom = channels.sort_values("MinChannelDepth").to_numpy().T
    reach = np.maximum.accumulate(bottom)
    starts = top >= np.r_[-np.inf, reach[:-1]]
    return pd.DataFrame(np.c_[top[starts], reach[np.roll(starts, -1)]], columns=_LIMITS)
