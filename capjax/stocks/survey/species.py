"""Telling species by the names and codes that survey files give them."""

from collections.abc import Iterable
from typing import NamedTuple

ALL = "all"


class Species(NamedTuple):
    """A species' AphiaID in WoRMS, its ICES acoustic category, and its names in lower case."""

    aphia: str
    category: str
    names: tuple[str, ...]


CAPELIN = Species(
    "126735", "CAP", ("capelin", "mallotus villosus", "lodde", "loðna", "lodna", "мойва", "162035")
)
KNOWN = (
    CAPELIN,
    Species("126417", "HER", ("herring", "clupea harengus")),
    Species("126425", "SPR", ("sprat", "sprattus sprattus")),
    Species("126436", "COD", ("cod", "gadus morhua")),
    Species("126437", "HAD", ("haddock", "melanogrammus aeglefinus")),
    Species("126439", "WHB", ("blue whiting", "micromesistius poutassou")),
    Species("126822", "HOM", ("horse mackerel", "trachurus trachurus")),
    Species("127023", "MAC", ("mackerel", "scomber scombrus")),
    Species("127419", "BOC", ("boarfish", "capros aper")),
)


def known(name: str) -> Species | None:
    """The species of a name, a code, or a StoX category such as ``lodde/162035/126735/NA``."""
    parts = _parts(name)
    for species in KNOWN:
        if parts & {species.aphia, species.category.casefold(), *species.names}:
            return species
    return None


def matching(wanted: str, names: Iterable[str]) -> list[str]:
    """Those of `names` that are `wanted`: exactly, or else in part or by another name."""
    names, key, same = list(names), wanted.strip().casefold(), known(wanted)
    return [name for name in names if name.casefold() == key] or [
        name for name in names if key in _parts(name) or (same and known(name) == same)
    ]


def _parts(name: str) -> set[str]:
    return {part.strip() for part in name.casefold().split("/")}
