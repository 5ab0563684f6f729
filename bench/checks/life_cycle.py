"""The life cycle as one model."""

from collections.abc import Iterator

import capjax
from bench.validation import Check

_CHECKED = {
    "normal": (
        *("0.1555 (0.142-0.173)", "0.004 (0.0001-0.025)", "0.072 (0.053-0.100)"),
        *("0.37 (0.28-0.49)", "0.63, 0.78, 0.49", "0.53, 1.92, 0.27"),
    ),
    "student": (
        *("0.1548 (0.142-0.169)", "0.006 (0.0003-0.026)", "0.071 (0.054-0.097)"),
        *("0.21 (0.14-0.31)", "0.65, 0.74, 0.51", "0.46, 1.73, 0.16"),
    ),
}
_DECIMALS = {"cmax": (4, 3, 3), "chalf": (3, 4, 3), "sigma": (3, 3, 3), "survey_sd": (2, 2, 2)}


def run() -> Iterator[Check]:
    """The model is in no paper. The reference is a separate implementation's 10,000 draws."""
    for errors, references in _CHECKED.items():
        fit = capjax.fit_life_cycle(survey_errors=errors)
        found = {}
        for name, decimals in _DECIMALS.items():
            values = fit.estimates[name], *fit.posterior.intervals[name]
            texts = [f"{value:.{own}f}" for value, own in zip(values, decimals, strict=True)]
            found[f"{name} (95% interval)"] = "{} ({}-{})".format(*texts)
        several = {
            "median_m, m_sd, rho": [fit.estimates[name] for name in ("median_m", "m_sd", "rho")],
            "surveyed over true in 1989, 2008, 2016": fit.years.set_index("year").loc[
                [1989, 2008, 2016], "survey_ratio"
            ],
        }
        found |= {name: ", ".join(f"{v:.2f}" for v in values) for name, values in several.items()}
        for (name, computed), reference in zip(found.items(), references, strict=True):
            quantity = f"{errors.capitalize()} errors: {name}"
            yield Check(quantity, "An independent NUTS run", reference, computed)
