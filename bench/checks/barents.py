"""Barents Sea consumption and advice."""

from collections.abc import Iterator

import capjax
from bench.validation import Check

_TABLE_1 = "WKCAPELIN BS7, Table 1"
_PRINTED = {
    3: ("0.151, 0.011, 0.079", "-26.5", "0.138 to 0.166", "0.000 to 0.015", "0.060 to 0.139"),
    2: ("0.164, 0.106, 0.082", "-25.2", "0.138 to 0.195", "0.044 to 0.762", "0.065 to 0.218"),
}


def run() -> Iterator[Check]:
    """The bootstraps have 10,000 refits, and the forecasts a million replicates."""
    for response, (estimates, aic, *intervals) in _PRINTED.items():
        fit, name = capjax.fit_consumption(response=response, bootstrap=10_000), "I" * response
        computed = ", ".join(f"{value:.3f}" for value in fit.estimates.values())
        yield Check(f"Type {name}: cmax, chalf, sigma", _TABLE_1, estimates, computed)
        yield Check(f"Type {name}: NLL + 2k", _TABLE_1, aic, f"{fit.nll + 6:.1f}")
        for parameter, printed in zip(fit.estimates, intervals, strict=True):
            ends = "{:.3f} to {:.3f}".format(*fit.bootstrap.intervals[parameter])
            yield Check(f"Type {name}: bootstrap interval of {parameter}", _TABLE_1, printed, ends)

    advice = capjax.advise_barents(cmax=0.1513, chalf=0.01072, catch_kt=160, replicates=10**6)
    bifrost = "bifrost, with cmax 0.1513 and chalf 0.01072"
    yield Check("Advice from the 2021 survey (kt)", bifrost, "119", str(advice.tac_kt))
    for row, printed in ((0, "312, 773, 1311"), (2, "163, 613, 1152")):
        scenario = advice.scenarios.iloc[row]
        ssb = ", ".join(f"{scenario[f'ssb_{q}_kt']:.0f}" for q in ("q05", "median", "q95"))
        yield Check(
            f"SSB 5%, 50%, 95% with {scenario['catch_kt']:g} kt caught", bifrost, printed, ssb
        )
    resampled = capjax.advise_barents(replicates=10**6, bootstrap=10_000)
    yield Check(
        "Advice with bootstrap estimates of cmax and chalf (kt)",
        "WKCAPELIN 2.1.7, with CVs and cod that it does not print",
        "160",
        str(resampled.tac_kt),
    )
