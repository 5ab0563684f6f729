"""Icelandic capelin: printed advice, with predation calibrated on 2015/16 to 2017/18."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bench.validation import Check
from capjax import advise_iceland
from capjax.stocks.iceland import ages
from capjax.stocks.iceland.labels import season_name
from capjax.studies.advise.iceland.calibration import as_advised, printed_advice

_CAUGHT_2021_KT = 185 + 511
_SSB_2021_KT = {"january-2": (102, 330), "autumn": (358, 900)}
_OLD_RULE_KT = {(2015, "january"): "275", (2016, "february"): "415", (2017, "autumn"): "about 500"}
_COMBINED = {2017: "853, 0.18", 2018: "259, 0.17"}


def run() -> Iterator[Check]:
    """The seasons are replayed under the rule of their time, with B_lim at 150 kt."""
    cases = printed_advice()
    yield from _tacs(cases)
    yield from _spawners(cases)
    for case in cases:
        if printed := _COMBINED.get(case["season"]):
            advice: Any = advise_iceland(as_advised(case))
            quantity = f"Combined biomass (kt) and CV, {season_name(case['season'])}"
            yield Check(quantity, "I07", printed, f"{advice.biomass_kt:.0f}, {advice.cv:.2f}")
    for (season, survey), printed in _OLD_RULE_KT.items():
        advice = advise_iceland(season=season, use=survey)
        quantity = f"Old rule's TAC (kt), {season_name(season)}, {survey}"
        yield Check(quantity, "I07", printed, f"{advice.old_rule_tac_kt:.0f}")
    yield from _ages()


def _tacs(cases: list[dict[Any, Any]]) -> Iterator[Check]:
    errors: dict[str, list[tuple[float, float]]] = {}
    for case in cases:
        tac, printed = advise_iceland(as_advised(case)).tac_kt, case["tac_kt"]
        surveys = case["surveys"].replace(" ", " + ")
        quantity = f"TAC (kt), {season_name(case['season'])}, {surveys}: {case['role']}"
        yield Check(quantity, case["source"], f"{printed:g}", f"{tac:.0f} ({tac - printed:+.0f})")
        if printed:
            extra = {"autumn_extra_cv": 0.3} if "autumn" in surveys else {}
            widened = advise_iceland(as_advised(case, **extra)).tac_kt if extra else tac
            errors.setdefault(case["role"], []).append((tac - printed, widened - printed))
    for role, pairs in errors.items():
        for note, found in zip(("", ", with autumn's extra CV"), np.array(pairs).T, strict=True):
            quantity = f"Mean and RMS error (kt), {len(found)} TACs above 0{note}: {role}"
            computed = f"{round(found.mean()):d}, {math.sqrt(np.mean(found**2)):.0f}"
            yield Check(quantity, "the rows above", "0, 0", computed)


def _spawners(cases: list[dict[Any, Any]]) -> Iterator[Check]:
    for case in cases:
        if case["season"] == 2021 and (printed := _SSB_2021_KT.get(case["surveys"])):
            advice: Any = advise_iceland(as_advised(case, catch_kt=_CAUGHT_2021_KT))
            row = advice.scenarios.iloc[-1]
            yield Check(
                f"SSB 2022 after the catch (kt), 5% and mean, {case['surveys']}: held out",
                "I01",
                "{}, {}".format(*printed),
                f"{row['ssb_q05_kt']:.0f}, {row['ssb_mean_kt']:.0f}",
            )


def _ages() -> Iterator[Check]:
    mortality, catches, factor = 4 * 0.035, (10.63, 1.73), ages.ratio_factor(0.08, 0.107)
    kept, with_immature = (
        ages.cohort_factor((86.74, older), catches, 0.107, mortality) for older in (7.63, 8.38)
    )
    for quantity, printed, computed in (
        ("Year class 2018 in winter (billions)", "4.90", ages.survivors(7.63, 1.73, mortality)),
        ("Year class 2019 in winter (billions)", "64.77", ages.survivors(86.74, 10.63, mortality)),
        ("Method 1, factor on the younger fish", "0.725", factor),
        ("Method 1, autumn biomass (kt)", "1378", 1833 * ages.biomass_factor(factor, 0.1)),
        ("Method 2, younger fish (billions)", "57", 86.74 * kept),
        ("Method 2 with the immature age 3, reduction (%)", "25", 100 * (1 - with_immature)),
        ("Method 3, factor on the younger fish", "0.46", ages.ratio_factor(0.08, 0.16)),
    ):
        decimals = len(printed.partition(".")[2])
        yield Check(quantity, "I01", printed, f"{computed:.{decimals}f}")
