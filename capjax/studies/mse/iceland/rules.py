"""The rules to compare: the reference, and one change to it at a time."""

from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from capjax.stocks.iceland.assessment import product_cv
from capjax.studies.mse.iceland.settings import IcelandLoopSettings
from capjax_kernels.iceland_advice import Rule
from capjax_kernels.iceland_surface import depth_of

REFERENCE, NEVER_CUT, UNFISHED = "reference", "never cut", "no fishing"

CV_RULES = {
    "independent": "independent errors",
    "correlated": "correlated errors",
    "disagreement": "widened by disagreement",
    "floor": "floor on the CV",
    "extra-cv": "extra autumn CV",
    "inverse-variance": "inverse-variance weights",
}


def list_rules(settings: IcelandLoopSettings) -> pd.DataFrame:
    """A row for each rule, with the `question` that it bears on. The first is the reference."""
    (weight, *weights), (cv_rule, *cv_rules) = settings.autumn_weight, settings.cv_rule
    share, *shares = settings.intermediate_share
    reference: dict[str, Any] = {
        "autumn_weight": weight,
        "cv_rule": cv_rule,
        "intermediate_share": share,
        "intermediate_cap_kt": np.nan,
    }
    changes: list[tuple[str, str, dict[str, Any]]] = [
        ("all", REFERENCE, {}),
        *(("weight", f"weight {as_fraction(x)}", {"autumn_weight": x}) for x in weights),
        *(("cv", CV_RULES[x], {"cv_rule": x}) for x in cv_rules),
        *(("share", f"share {as_fraction(x)}", {"intermediate_share": x}) for x in shares),
        *(
            ("cut", f"cap {x:.4g} kt", {"intermediate_cap_kt": x})
            for x in settings.intermediate_cap_kt
        ),
        ("cut", NEVER_CUT, {}),
        ("none", UNFISHED, {}),
    ]
    return pd.DataFrame(
        {"question": question, "rule": name, **reference, **change}
        for question, name, change in changes
    )


def as_kernel(
    rules: pd.DataFrame, settings: IcelandLoopSettings, autumn_cv: float, winter_cv: float
) -> Rule:
    """The rules as arrays, for surveys with these stated CVs."""

    def having(name: str) -> np.ndarray:
        return (rules["cv_rule"] == name).to_numpy()

    widened = product_cv(autumn_cv, settings.autumn_extra_cv)
    autumn_cvs, depth = np.where(having("extra-cv"), widened, autumn_cv), cache(depth_of)
    return Rule(
        weight=rules["autumn_weight"].to_numpy(float),
        by_variance=having("inverse-variance"),
        autumn_cv=autumn_cvs,
        winter_cv=np.full(len(rules), winter_cv),
        correlation=having("correlated").astype(float),
        widened=having("disagreement"),
        floor=having("floor") * settings.cv_floor,
        share=rules["intermediate_share"].to_numpy(float),
        cap=rules["intermediate_cap_kt"].fillna(np.inf).to_numpy(float),
        binding=(rules["rule"] == NEVER_CUT).to_numpy(),
        fishing=(rules["rule"] != UNFISHED).to_numpy(),
        depth=np.array([depth(cv, winter_cv, settings.risk) for cv in autumn_cvs]),
    )


def as_fraction(share: float) -> str:
    """A share as it is spoken of.

    Example:
        >>> as_fraction(2 / 3), as_fraction(0.33), as_fraction(1.0)
        ('2/3', '0.33', '1')
    """
    simple = Fraction(share).limit_denominator(6)
    return str(simple) if abs(simple - share) < 1e-9 else f"{share:.4g}"
