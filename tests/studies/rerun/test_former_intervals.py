"""A run that was saved before intervals could be chosen repeats with the ones that it had."""

import json

import pandas as pd
import pytest

import capjax
from tests.studies.survey import paper

YEAR_CLASSES = pd.DataFrame(
    {"ssb_kt": [20, 40, 60, 200, 400, 600], "recruits_billion": [25, 35, 70, 90, 130, 100]}
)
HINDCAST = {
    "blim_breakpoint": True,
    "advice": False,
    "replicates": 500,
    "cmax": 0.15,
    "chalf": 0.01,
}


@pytest.mark.parametrize(
    ("study", "options", "field", "former"),
    [
        ("fit_maturation", {"fix": {"p1": 0.2, "monthly_m": 0.02}}, "intervals", "asymptotic"),
        ("fit_maturation", {"method": "catch-lengths"}, "intervals", "asymptotic"),
        ("fit_recruitment", {"data": YEAR_CLASSES}, "intervals", "asymptotic"),
        ("hindcast", HINDCAST, "blim_interval", "asymptotic"),
        ("survey_acoustic", paper.survey(), "intervals", "percentile"),
        ("survey_swept_area", paper.survey(), "intervals", "percentile"),
    ],
)
@pytest.mark.slow
def test_a_record_without_the_setting_repeats(study, options, field, former, tmp_path):
    saved = getattr(capjax, study)(**options, **{field: former})
    saved.save(tmp_path)
    path = tmp_path / "run.json"
    record = json.loads(path.read_text("utf-8"))

    record["settings"][field] = type(saved.record.settings).model_fields[field].default
    path.write_text(json.dumps(record), "utf-8")
    assert not capjax.rerun(tmp_path).matches

    del record["settings"][field]
    path.write_text(json.dumps(record), "utf-8")
    assert capjax.rerun(tmp_path).differences == ()
