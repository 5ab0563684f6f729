"""Internal consistency and survey mortality."""

from collections.abc import Iterator

import pandas as pd

import capjax
from bench.validation import ROOT, Check

_BS1 = ("0.7281", "0.7740", "0.7259")
_BS3 = ("0.811 (0.512-0.935)", "0.903 (0.728-0.968)", "0.766 (0.417-0.918)")


def run() -> Iterator[Check]:
    """The report correlates its printed totals, which differ a little from its tables by length."""
    totals = pd.read_csv(ROOT / "tests" / "published" / "published_survey_totals.csv")
    for name, survey in (("printed totals", totals), ("bundled survey", None)):
        steps = capjax.survey_consistency(survey=survey).steps
        for step, printed in zip(steps.itertuples(), _BS1, strict=True):
            what = f"Consistency from age {step.age} to {step.next_age}, {name}"
            yield Check(what, "WKCAPELIN BS1, Table 2", printed, f"{step.correlation:.4f}")
    steps = capjax.survey_consistency(survey=totals, exclude_years=2016).steps
    for step, printed in zip(steps.itertuples(), _BS3, strict=True):
        what = f"Consistency from age {step.age} to {step.next_age}, printed totals without 2016"
        computed = f"{step.correlation:.3f} ({step.q025:.3f}-{step.q975:.3f})"
        yield Check(what, "WKCAPELIN BS3, Table 1", printed, computed)

    means = capjax.survey_mortality().selections.set_index("selection")
    for what, source, printed, selection, column in (
        ("Mean Z, the benchmark's years", "Table 2", "0.74", "benchmark", "mean_z"),
        ("Mean Z, all years but 2015-2016", "BS6", "0.93", "all but 2015-2016", "mean_z"),
        ("Mean Z, of those from 60 billion", "BS6", "1.01", "abundant, from any year", "mean_z"),
        ("M from their regression", "BS6", "0.77", "abundant, from any year", "regression_m"),
    ):
        yield Check(what, f"WKCAPELIN {source}", printed, f"{means.loc[selection, column]:.2f}")
