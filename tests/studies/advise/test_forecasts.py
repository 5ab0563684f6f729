"""The kernels' inputs from the usual keywords."""

import jax
import numpy as np
import pytest

import capjax
from capjax_kernels import forecast, iceland, newfoundland
from capjax_kernels.engine import Plan, collect

FEEDING = {"cmax": 0.1513, "chalf": 0.01072}


def barents_ssb(inputs, stream):
    return forecast.outcome(inputs, forecast.draw(inputs, stream), 0.0).ssb


def iceland_ssb(inputs, stream):
    return iceland.outcome(inputs, iceland.draw(inputs, stream), 0.0).ssb


def test_the_barents_forecast_gives_the_stock_of_the_advice():
    options = {"year": 2021, "cv": 0.25, **FEEDING}
    with jax.enable_x64(True):
        ssb = collect(barents_ssb, capjax.barents_forecast(**options), Plan(20_000))
    unfished = capjax.advise_barents(**options).scenarios.iloc[0]
    assert np.median(ssb) == pytest.approx(unfished["ssb_median_kt"], rel=0.02)


def test_the_icelandic_forecast_gives_the_stock_of_the_advice_and_marks_what_is_assumed():
    with pytest.warns(UserWarning, match="assumed"), jax.enable_x64(True):
        ssb = collect(iceland_ssb, capjax.iceland_forecast(winter_kt=900), Plan(20_000))
    unfished = capjax.advise_iceland(winter_kt=900).scenarios.iloc[0]
    assert np.median(ssb) == pytest.approx(unfished["ssb_median_kt"], rel=0.02)
    with pytest.raises(capjax.InputError, match="no projection"):
        capjax.iceland_forecast(immatures=80)


def test_the_newfoundland_forecast_holds_the_survey():
    with pytest.warns(UserWarning, match="assumed"):
        projection = capjax.newfoundland_forecast(cv=0.4)
    assert isinstance(projection, newfoundland.Projection) and projection.cv == 0.4


def test_an_unusual_input_is_not_passed_on_in_silence():
    with pytest.warns(UserWarning, match="--cod-cv"):
        capjax.barents_forecast(cod_cv=1.9, **FEEDING)
    with pytest.raises(capjax.InputError, match="--strict"):
        capjax.barents_forecast(cod_cv=1.9, strict=True, **FEEDING)
