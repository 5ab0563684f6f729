import os
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from capjax.reading import Source
from tests.output.toy import advise_toy

HOSTILE = '"><script>document.title="run"</script><b id=x>{{7*7}} $x$'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]


@pytest.fixture(scope="module")
def result():
    cod = Source(HOSTILE, b"year\n2021\n")
    return replace(advise_toy(label=HOSTILE, cod=cod, profile=True), drawn=True)


@pytest.fixture(scope="module")
def report(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("report")) / "report.html"


def test_the_report_reads_like_an_advice_sheet(report):
    text = Page(report.read_text("utf-8")).text
    parts = ["64 kt.", "not observed", "Table 1.", "Figure 1.", "Table 2.", "Inputs", "Settings"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert "The first 60 of 100 rows. All are in tables/profile.csv" in text


def test_the_report_needs_nothing_outside_itself(report):
    html = report.read_text("utf-8")
    addresses = [
        value
        for _, attributes in Page(html).tags
        for name, value in attributes.items()
        if name in ("src", "href", "srcset", "data")
    ]
    assert addresses and all(address.startswith("data:image/") for address in addresses)
    assert not any(word in html for word in ("url(", "@import", "://"))


def test_users_text_stays_text_in_a_notebook(result):
    page = Page(result._repr_html_())
    assert page.text.count(HOSTILE) == 3
    assert not page.all("script") and not page.all("html")


def test_a_failed_fit_is_flagged():
    assert "Do not rely" in advise_toy(outcome="unidentified")._repr_html_()


def test_chromium_shows_the_figure_and_runs_none_of_the_users_text(report, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not on PATH")
    probe = tmp_path / "probe.html"
    probe.write_text(
        """<iframe width="800"></iframe><pre></pre><script>
        const frame = document.querySelector("iframe");
        frame.onload = () => {
          const page = frame.contentDocument, root = page.documentElement;
          document.querySelector("pre").textContent = [
            "seen", page.title, page.scripts.length, page.getElementById("x") === null,
            page.images[0].naturalWidth > 0, root.scrollWidth <= root.clientWidth,
            page.images[0].alt, page.querySelector(".answer").innerText].join("|");
        };
        frame.src = "ADDRESS";</script>""".replace("ADDRESS", report.as_uri())
    )
    flags = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom
        --disable-background-networking --disable-component-update --allow-file-access-from-files"""
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile = f"--user-data-dir={tmp_path / 'profile'}"
    command = [browser, *flags.split(), *as_root, profile, probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout
    assert (
        f"seen|Advise on a toy stock|0|true|true|true|{HOSTILE} through the winter|{HOSTILE}: catch"
    ) in Page(dom).text
