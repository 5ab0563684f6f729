"""Maturation."""

from collections.abc import Iterator

import capjax
from bench.validation import PUBLIC, Check

_BIFROST = {
    "p1": ("0.12114", "0.241"),
    "p2": ("15.511", "3.72"),
    "monthly_m": ("0.066337", "0.0669"),
    "nu": ("2.3380", "0.503"),
}


def run() -> Iterator[Check]:
    """The cohort fit on bifrost's files. BS10's catches are not printed, so it has no rows."""
    if not (folder := PUBLIC / "bifrost").is_dir():
        return
    files = {"survey": folder / "cap.dat", "catches": folder / "catch.dat"}

    fit = capjax.fit_maturation(**files, ages="2-3", years="1972-2010")
    for name, (estimate, error) in _BIFROST.items():
        computed = f"{fit.estimates[name]:#.5g} ({fit.standard_errors[name]:#.3g})"
        yield Check(
            f"{name} (s.e.), ages 2-3, 1972-2010", "bifrost", f"{estimate} ({error})", computed
        )
    yield Check("NLL", "bifrost", "148.5777", f"{fit.nll:.4f}")

    start = dict(zip(_BIFROST, (3.5, 13, 0.05, 2), strict=True))
    fit = capjax.fit_maturation(**files, ages="2-3", years="1972-2010", start=start, starts=1)
    computed = f"{fit.nll:.2f} at {fit.estimates['p2']:.1f}"
    yield Check("NLL at p2, started at (3.5, 13, 0.05, 2)", "bifrost", "149.26 at 36.5", computed)

    fit = capjax.fit_maturation(**files, ages="2-3", years="1972-2019")
    computed = f"{fit.estimates['p2']:.1f}, {fit.status}"
    yield Check("p2, 1972-2019", "bifrost", "37.6, s.e. 2 million", computed)

    fit = capjax.fit_maturation(**files, ages="2-4", years="1972-1980", fix={"p1": 3.5})
    computed = f"{fit.estimates['p2']:.2f} ({fit.standard_errors['p2']:.3f})"
    yield Check(
        "p2 (s.e.) at p1 3.5, ages 2-4, 1972-1980", "WKCAPELIN 2.1.4", "13.89 (0.075)", computed
    )
