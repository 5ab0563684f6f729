import pytest

import capjax
from capjax.studies.run import Run


@pytest.fixture
def bifrost(public):
    folder = public / "bifrost"
    return {"survey": folder / "cap.dat", "catches": folder / "catch.dat", "ages": "2-3"}


@pytest.fixture
def prepared():
    """A method's model, and the run's record, without a fit."""

    def prepare(module, **options):
        run = Run("fit maturation", capjax.MaturationSettings.checked(options))
        return module.prepare(run).model, run.record()

    return prepare
