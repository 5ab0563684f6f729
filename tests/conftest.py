import pytest

from tests.output.toy import advise_toy
from tests.output.toy_settings import register


@pytest.fixture
def toy(monkeypatch):
    register(monkeypatch)
    return advise_toy


@pytest.fixture
def snapshot():
    def take(folder):
        return {
            path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
            for path in folder.rglob("*")
        }

    return take
