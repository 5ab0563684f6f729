import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

import capjax

HEADINGS = [
    "Stock development over time",
    "Forecast",
    "Catch options",
    "Basis of the advice",
    "Quality of the assessment",
    "Appendix",
]
BARENTS = {"cmax": 0.1513, "chalf": 0.01072, "replicates": 4096}


@pytest.fixture(scope="module")
def barents(tmp_path_factory):
    return capjax.advise_barents(**BARENTS).save(tmp_path_factory.mktemp("sheet"))


@pytest.mark.parametrize(
    ("stock", "options", "title"),
    [
        ("barents", {"year": 2019, **BARENTS}, "Barents Sea capelin: advice for 2020, no catch"),
        ("iceland", {"season": 2018, "replicates": 4096}, "final advice for 2018/19, no catch"),
        ("iceland", {"immatures": 82.6}, "initial advice for an undated season, at most 170 kt"),
        ("newfoundland", {"parameters": "old", "replicates": 1000}, "at most 16"),
    ],
)
def test_the_sheet_has_its_title_and_order(stock, options, title, tmp_path):
    advice = getattr(capjax, f"advise_{stock}")(**options)
    page = (advice.save(tmp_path) / "report.html").read_text()
    assert title in re.search("<h1>(.*)</h1>", page)[1]
    assert re.findall("<h2.*?>(.*)</h2>", page)[:6] == HEADINGS
    assert "not advice from ICES" in page
    assert page.count("<img") == len(list(tmp_path.glob("figures/*.svg")))
    assert ('role="alert"' in page[: page.index("<h2")]) == bool(advice.warnings)


def test_a_season_stands_under_its_year_of_spawning(barents):
    history = pd.read_csv(barents / "tables/history.csv", index_col="spawning_year")
    assert history.loc[2018].tolist() == [1545, 189.2, "ICES (2023)"]
    assert pd.read_csv(barents / "tables/outcome.csv")["year"].tolist() == [2019, 2020, 2021]


def test_the_users_surveys_are_marked_and_their_parts_summed():
    surveys = pd.DataFrame(
        {"season": 2023, "survey": "jan", "part": ["n", "s"], "kind": "winter", "cv": 0.2}
    ).assign(biomass_kt=[300, 400])
    sheet = capjax.advise_iceland(surveys=surveys, replicates=4096).sheet()
    history = sheet.tables["history"].frame
    assert history.iloc[-1].tolist() == [2023, "jan", "winter", "given", 700]
    assert set(history["source"][:-1]) == {"ICES (2023)"}


def test_chromium_fits_the_sheet_to_a4(barents, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not on PATH")
    flags = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync
        --disable-background-networking --disable-component-update --allow-file-access-from-files"""
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [browser, *flags.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}"]
    report, probe, pdf = barents / "report.html", tmp_path / "probe.html", tmp_path / "sheet.pdf"
    # 673 pixels is A4 less its margins. The page's print rules are switched on.
    probe.write_text(
        """<iframe width="673" scrolling="no"></iframe><pre></pre><script>
        const frame = document.querySelector("iframe");
        frame.onload = () => {
          const page = frame.contentDocument;
          for (const rule of page.styleSheets[0].cssRules)
            if (rule.media) rule.media.mediaText = rule.media[0] == "print" ? "all" : "not all";
          const boxes = [page.documentElement, ...page.querySelectorAll(".scroll")];
          document.querySelector("pre").textContent = ["seen",
            [...page.images].every(image => image.naturalWidth > 0),
            boxes.every(box => box.scrollWidth <= box.clientWidth)].join("|");
        };
        frame.src = "ADDRESS";</script>""".replace("ADDRESS", report.as_uri())
    )
    options = {"capture_output": True, "text": True, "timeout": 120, "check": True}
    dom = subprocess.run([*command, "--dump-dom", probe.as_uri()], **options).stdout
    assert "seen|true|true" in dom
    subprocess.run([*command, f"--print-to-pdf={pdf}", report.as_uri()], **options)
    pages = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", pdf.read_bytes())
    assert 3 <= len(pages) <= 10
    assert all(abs(int(width) - 595) < 2 and abs(int(height) - 842) < 2 for width, height in pages)
