import pytest

from tests.studies.survey.project.small import Small


@pytest.fixture
def small(tmp_path):
    return Small(tmp_path)


@pytest.fixture
def swept(tmp_path):
    return Small(tmp_path, swept=True)
