"""Survival."""

from collections.abc import Iterator

import capjax
from bench.validation import PUBLIC, Check


def run() -> Iterator[Check]:
    """Shelton's surveys are not printed. Later estimates of those of 1985-91 stand in for them."""
    fit, source = capjax.fit_survival(), "Independent least squares"
    for name, reference in (("s1", "0.41715 (0.02548)"), ("s2", "-0.06245 (0.11433)")):
        computed = f"{fit.estimates[name]:.5f} ({fit.standard_errors[name]:.5f})"
        yield Check(f"Barents Sea {name} (s.e.)", source, reference, computed)
    if not (folder := PUBLIC / "nafo-3l").is_dir():
        return
    fit = capjax.fit_survival(data=folder, years="1985-1990", missing_catch="zero")
    source = "Shelton et al., Table 2, from earlier estimates of the surveys"
    for name, reference in (("s1", "0.310 (0.055)"), ("s2", "0.056 (0.265)")):
        computed = f"{fit.estimates[name]:.3f} ({fit.standard_errors[name]:.3f})"
        yield Check(f"3L 1985-91 {name} (s.e.)", source, reference, computed)
    yield Check("3L 1985-91 covariance", source, "-0.00419", f"{fit.covariance['s1']['s2']:.5f}")
    yield Check("3L 1985-91 r squared", source, "0.691", f"{fit.r_squared:.3f}")
