"""The built book in Chromium, from file:// as a reader opens it: `make browser-test`."""

import io
import json
import re
import sys
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import papermill
import pytest
import yaml
from files import put
from networks import ROOT
from PIL import Image
from processes import posix, run
from tools.chromium import find_chromium
from tools.release import RECORDS

import cfmimo_lite as cf

pytestmark = pytest.mark.browser

SITE = ROOT / "_build/html"
CONTENTS = yaml.safe_load((ROOT / "_toc.yml").read_text())
PAGES = [CONTENTS["root"], *(c["file"] for part in CONTENTS["parts"] for c in part["chapters"])]
PHONE, DESKTOP = {"width": 390, "height": 800}, {"width": 1300, "height": 900}
RAW_MARKUP = re.compile(r"\$|\\[a-zA-Z(\[]|```|:::|\{\w+\}|\*\*|\]\(|\|:?--")
PROSE = """() => {
    const copy = document.querySelector("article.bd-article, main.prose").cloneNode(true);
    copy.querySelectorAll("pre, code, script, mjx-container, dt.sig").forEach(n => n.remove());
    return copy.textContent;
}"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium())


@pytest.fixture
def visit(browser):
    """Opens a page. A script error, a missing file or a request to the network fails the test."""
    contexts, problems = [], []

    def refuse(route):
        problems.append(f"request to {route.request.url}")
        route.abort()

    def note_if_missing(request):
        if "NOT_FOUND" in request.failure:
            problems.append(f"missing: {request.url}")

    def open_page(name, viewport=DESKTOP, **options):
        contexts.append(browser.new_context(viewport=viewport, **options))
        page = contexts[-1].new_page()
        page.route(re.compile("^(?!file:|data:)"), refuse)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("requestfailed", note_if_missing)
        page.goto((name if isinstance(name, Path) else SITE / f"{name}.html").as_uri())
        if options.get("java_script_enabled", True):
            page.evaluate("() => window.MathJax?.startup?.promise.then(() => null)")
        return page

    yield open_page
    assert not problems
    for context in contexts:
        context.close()


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]+)"', path.read_text(encoding="utf-8")))


def assert_reads_well(page):
    assert (
        page.locator("[data-mjx-error], mjx-merror, mjx-container [style*='color: red']").count()
        == 0
    )
    assert page.locator(".math:not(:has(mjx-container))").count() == 0
    assert not RAW_MARKUP.findall(page.evaluate(PROSE))
    assert page.evaluate("[...document.images].every(i => i.naturalWidth && i.alt.length > 20)")
    left_edges = "all => all.map(each => each.getBoundingClientRect().left)"
    starts = page.locator("div.math mjx-math").evaluate_all(left_edges)
    assert min(starts, default=0) >= 0  # a wide equation shows its beginning
    page.evaluate("document.querySelectorAll('main details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.parametrize("name", PAGES)
def test_page_on_a_phone(visit, name):
    page = visit(name, PHONE)
    assert_reads_well(page)
    for link in map(urlparse, set(page.evaluate("[...document.links].map(a => a.href)"))):
        if link.scheme == "file":
            target = Path(unquote(link.path))
            assert target.is_file(), link
            assert not link.fragment or unquote(link.fragment) in anchors(target), link
    if (ROOT / f"{name}.ipynb").exists():
        download = page.locator("a.btn-download-source-button").evaluate("a => a.href")
        assert json.loads(Path(unquote(urlparse(download).path)).read_bytes())["cells"]


@pytest.mark.parametrize("record", sorted(RECORDS.glob("*.json")), ids=lambda path: path.stem)
def test_the_anchors_of_a_release_are_still_on_its_pages(record):
    for page, released in json.loads(record.read_bytes()).get("headings", {}).items():
        assert set(released) <= anchors(SITE / f"{page}.html"), page


@pytest.mark.parametrize("name", PAGES)
@pytest.mark.parametrize("mode", ["light", "dark"])
def test_figures_are_dark_ink_on_a_light_ground(visit, name, mode):
    page = visit(name, color_scheme=mode)
    assert page.evaluate("document.documentElement.dataset.theme") == mode
    assert (
        page.locator("article figure:not(:has(figcaption)), article .cell_output > img").count()
        == 0
    )
    page.evaluate("document.querySelectorAll('details.folded').forEach(each => each.open = true)")
    for figure in page.locator("article figure img, #explorer-plot").all():
        grey = np.array(Image.open(io.BytesIO(figure.screenshot())).convert("L"))
        assert (
            grey.shape[1] >= 500 and np.quantile(grey, 0.9) > 180 and np.quantile(grey, 0.002) < 110
        )


def test_the_sidebar_opens_on_a_phone(visit):
    page = visit("book/intro", PHONE)
    link = page.locator("nav.bd-links").get_by_role("link", name="Notation")
    assert not link.is_visible()
    page.locator("button.primary-toggle:visible").click()
    link.click()
    page.wait_for_url("**/notation.html")


def test_search_finds_a_chapter(visit):
    page = visit("book/intro")
    assert page.locator("button.search-button__button:visible").count() == 1
    page.locator("button.search-button__button:visible").click()
    page.keyboard.type("Armijo")
    page.keyboard.press("Enter")
    page.locator("#search-results a[href*='05_armijo_gp']").first.wait_for()


def test_a_solution_unfolds(visit):
    page = visit("notebooks/01_channel_model")
    fold = page.locator("details.folded.solution").first
    answer = [fold.get_by_text("Solution.", exact=True), fold.locator("table")]
    assert [(part.count(), part.is_visible()) for part in answer] == [(1, False)] * 2
    fold.get_by_text("Show the solution").click()
    assert all(part.is_visible() for part in answer)


def test_an_equations_number_links_to_it(visit):
    page = visit("notebooks/04_gradient")
    page.get_by_role("link", name="(24)").first.click()
    page.wait_for_url("**/02_closed_form_sinr.html#eq-24")


def test_the_explorer_follows_the_keyboard_and_shows_true_numbers(visit):
    page = visit("book/explorer")
    drawn = "document.querySelector('#explorer-plot .trace:last-child path').getAttribute('d')"
    page.get_by_label("APs, M").focus()
    for _ in range(4):
        before = page.evaluate(drawn)
        page.keyboard.press("Home")
        assert page.evaluate(drawn) != before
        page.keyboard.press("Tab")
    expected = cf.summarize(cf.sweep(cf.Scenario(20, 10, 5), schemes=["sum-rate"], drops=30))
    assert page.inner_text("#explorer-sum_rate") == f"{expected['sum_rate'].item():.2f}"
    assert page.inner_text("#explorer-jain") == f"{expected['jain'].item():.3f}"


def test_the_explorer_follows_a_finger(visit):
    page = visit("book/explorer", PHONE, has_touch=True, is_mobile=True)
    slider = page.get_by_label("Fairness")
    slider.tap(position={"x": slider.bounding_box()["width"] - 3, "y": 15})
    assert page.inner_text("#explorer-jain") == "1.000"


def test_the_explorer_has_a_fallback(visit):
    page = visit("book/explorer", java_script_enabled=False)
    assert page.get_by_text("A fixed view follows below").is_visible()
    assert page.locator("article figure img").is_visible()


def test_the_page_of_a_run_reads_offline(visit, cfmimo, tmp_path):
    assert cfmimo("run 2 num_aps=6 num_users=3 --out .")[0] == 0
    page = visit(tmp_path / "02_closed_form_sinr.html", PHONE)
    assert page.locator("mjx-container[display]").count() > 15
    assert_reads_well(page)


@posix
def test_a_downloaded_chapter_runs_on_colabs_kernel_as_it_says(visit, tmp_path, monkeypatch):
    page = visit("notebooks/03_rayleigh_filters")
    page.get_by_text("Run this chapter yourself").click()
    assert page.get_by_text("open the download menu").is_visible()
    page.get_by_label("Download this page").click()
    notebook, wheel = (
        Path(unquote(urlparse(page.get_by_role("link", name=name).evaluate("a => a.href")).path))
        for name in (".ipynb", "Package")
    )

    colab = {"ipykernel==6.17.1", "ipython==7.34.0", "jupyter-client==7.4.9"}
    uv, python = (sys.executable, "-m", "uv", "--quiet"), tmp_path / "environment/bin/python"
    run(*uv, "venv", "--python", sys.executable, tmp_path / "environment")
    run(*uv, "pip", "install", "--python", python, "pip", *colab)
    argv = [str(python), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    kernel = {"argv": argv, "display_name": "Bare", "language": "python"}
    put(tmp_path, {"kernels/bare/kernel.json": json.dumps(kernel)})
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.delenv("PYTHONPATH", raising=False)

    options = {"kernel_name": "bare", "cwd": tmp_path, "progress_bar": False}
    with pytest.raises(papermill.PapermillExecutionError, match=r"\.whl file is not in"):
        papermill.execute_notebook(notebook, tmp_path / "out.ipynb", **options)
    (tmp_path / wheel.name).write_bytes(wheel.read_bytes())
    papermill.execute_notebook(notebook, tmp_path / "out.ipynb", **options)
    assert "**Checked:**" in (tmp_path / "out.ipynb").read_text(encoding="utf-8")
    assert colab <= set(run(sys.executable, "-m", "uv", "pip", "freeze", "-p", python).split())
