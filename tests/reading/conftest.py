from pathlib import Path
from typing import Annotated, Any

import pytest

from capjax.core.remarks import Remarks
from capjax.core.settings import Input
from capjax.reading import SURVEY, Source, read
from capjax.reading.options import SurveyReading

ROOT = Path(__file__).parents[2]


class Options(SurveyReading):
    survey: Annotated[Any, Input("barents/survey_2004_2021.csv")] = None
    cod: Annotated[Any, Input("barents/cod.csv")] = None


@pytest.fixture
def options():
    """The settings of a command that reads two tables."""
    return Options


@pytest.fixture
def reads():
    """Reads text, bytes or a Source as the table given for --survey, using every row."""

    def run(content, schema=SURVEY, **settings):
        content = content.encode() if isinstance(content, str) else content
        source = content if isinstance(content, Source) else Source("in.csv", content)
        table = read(source, schema, Options.checked({"survey": source, **settings}))
        Remarks().weigh(*reversed(table.doubts))
        return table._replace(warnings=(*table.warnings, *(doubt.text for doubt in table.doubts)))

    return run


@pytest.fixture
def bundled():
    return ROOT / "capjax" / "data" / "barents"


@pytest.fixture
def public():
    folder = ROOT.parent / "shared" / "public"
    if not folder.is_dir():
        pytest.skip("other people's real files are not at ../shared/public")
    return folder
