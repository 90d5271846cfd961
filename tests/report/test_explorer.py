"""The explorer of report.html, driven in Chromium as a reader would."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from scipy.stats import binomtest

import simstudy
from simstudy.report import explorer
from simstudy.report.write import write_all
from tests.report.programs import tool
from tests.stores import ROOT

pytestmark = pytest.mark.slow
FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]
CHARTS = "[...document.querySelectorAll('#explorer-plots canvas')].map(Chart.getChart)"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"), args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def explore(browser, tmp_path):
    """Open a cube's page. It must raise no error, and request nothing but itself."""
    page, requests, errors = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error.stack))

    def opened(cube, report):
        (tmp_path / "layout.yaml").write_text(f"report: {report}", encoding="utf-8")
        page.goto(write_all(cube, tmp_path / "out", tmp_path / "layout.yaml").as_uri())
        page.wait_for_selector("#explorer-plots canvas")
        return page

    yield opened
    page.close()
    assert errors == []
    assert {url for url in requests if not url.startswith("data:")} == {
        (tmp_path / "out" / "report.html").as_uri()
    }


def choose(page, **choices):
    for title, option in choices.items():
        name = {"x": "Horizontal axis"}.get(title, title)
        page.locator("#explorer").get_by_label(name, exact=True).select_option(label=option)


def keep_only(page, axis, *labels):
    control = page.locator("#explorer-filters > div", has=page.get_by_text(axis, exact=True))
    control.locator("summary").click()
    control.get_by_role("button", name="None").click()
    for label in labels:
        control.get_by_label(label, exact=True).check()
    page.click("#explore")


def curves(page, guides=False):
    """The heights of each curve, by panel."""
    return page.evaluate(
        f"""guides => {CHARTS}.map(chart => chart.data.datasets
            .filter(set => Boolean(set.isGuide) === guides).map(set => set.data.map(p => p.y)))""",
        guides,
    )


def hover(page, panel, curve, point):
    canvas = page.locator("#explorer-plots canvas").nth(panel)
    canvas.scroll_into_view_if_needed()
    drawn = f"{CHARTS}[{panel}].getDatasetMeta({curve}).data[{point}]"
    canvas.hover(position=page.evaluate(f"(({{x, y}}) => ({{x, y}}))({drawn})"))
    return page.locator("#explorer-tooltip")


def status(page):
    return page.inner_text("#explorer-status")


def test_the_controls_choose_the_cubes_values(explore):
    cube = simstudy.load(ROOT / "results" / "ar1_bias")
    page = explore(cube, "{tables: [{value: mse, rows: [phi, n, method]}]}")
    choose(page, Measure="Bias", x="n", Lines="φ", Panels="method")
    expected = cube["bias"].transpose("method", "phi", "n").values
    np.testing.assert_allclose(curves(page), expected, rtol=1e-6)
    assert page.locator("#explorer-plots h3").all_inner_texts()[1] == "method = corrected"

    choose(page, Panels="(none)", method="corrected")
    keep_only(page, "φ", "0.5", "0.99")
    np.testing.assert_allclose(curves(page), expected[1:, [2, 7]], rtol=1e-6)
    cell = cube.sel({"method": "corrected", "phi": 0.99, "n": 50})
    tooltip = hover(page, 0, 1, 0)
    expect(tooltip).to_contain_text("n = 50, φ = 0.99, method = corrected")
    value, error = re.findall(r"(?:Bias|error): (\S+)", tooltip.inner_text().replace("−", "-"))
    assert [float(value), float(error)] == pytest.approx(
        [cell["bias"].item(), cell["bias_mcse"].item()], abs=5e-5
    )

    page.get_by_label("Log y").check()
    assert f"Not drawn: {(expected[1, [2, 7]] <= 0).sum()} cells at 0 or less" in status(page)
    choose(page, Measure="Mean estimate")
    assert curves(page, guides=True) == [[[0.5, 0.5], [0.99, 0.99]]]
    keep_only(page, "φ")
    assert status(page).startswith("No cell has these values")


def test_every_cell_of_the_size_audit_can_be_shown_and_read(explore):
    cube = simstudy.load(ROOT / "results" / "size_audit")
    page = explore(cube, "{tables: [{rows: [n], only: {test: [bias]}}]}")
    choose(page, x="test", Lines="n", Panels="inference")
    choose(page, **dict.fromkeys(["trend", "lags", "dgp"], "(all, overlaid)"))
    rates = cube["rejection_rate"]
    assert status(page) == "Showing {0:,} of {0:,} cells.".format(int(rates.count()))
    points = [
        (y, panel, curve, point)
        for panel, own in enumerate(curves(page))
        for curve, heights in enumerate(own)
        for point, y in enumerate(heights)
    ]
    assert sum(y for y, *_ in points) == pytest.approx(float(rates.sum()))
    worst = cube.isel(rates.argmax(...))
    tooltip = hover(page, *max(points)[1:])
    expect(tooltip).to_contain_text(f"test = {worst['test'].item()}")
    usable = int(worst["replications"] - worst["failures"])
    limits = binomtest(int(worst["rejections"]), usable).proportion_ci(method="wilson")
    shown = re.search(r"interval: (\S+) to (\S+)", tooltip.inner_text()).groups()
    assert tuple(map(float, shown)) == pytest.approx(limits, abs=6e-4)

    choose(page, x="n", Lines="inference", Panels="test")
    assert len(curves(page)) == 24
    assert "beyond the limit of 24 panels" in status(page)
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("document.documentElement.scrollWidth <= 360")


def test_labels_stay_text_and_failures_are_told(explore, coins):
    odd = ["</script><!--<script>", "<img src=x onerror=alert(1)> &amp; {{x}}", "__proto__"]
    methods = dict(zip(odd, [{}, {"fails": 0.4}, {"fails": 1}], strict=True))
    cube = coins(methods=methods, grid={"power": [0.2, 0.9]})
    page = explore(cube, "{titles: {power: <i>p</i>}, tables: [{rows: [power, method]}]}")
    assert page.locator("#explorer-legend span").all_inner_texts() == ["Level", *odd]
    assert "Not drawn: 2 cells where every replication failed" in status(page)
    tooltip = hover(page, 0, 1, 1)
    expect(tooltip).to_contain_text(f"<i>p</i> = 0.9, method = {odd[1]}")
    expect(tooltip).to_contain_text(f"of which {cube['failures'].values.flat[4]} failed")
    expect(tooltip).to_contain_text("The failures allow")
    choose(page, x="method")
    assert page.evaluate(f"{CHARTS}[0].scales.x.ticks.map(tick => tick.label)") == odd
    choose(page, Panels="method")
    assert page.locator("#explorer-plots h3").first.inner_text() == f"method = {odd[0]}"
    assert page.locator("#explorer :is(img, i, script)").count() == 0


def test_measures_that_do_not_fit_are_named(explore, monkeypatch):
    monkeypatch.setattr(explorer, "MOST_VALUES", 100)
    cube = simstudy.load(ROOT / "results" / "ar1_bias")
    page = explore(cube, "{tables: [{value: mse, rows: [phi, n, method]}]}")
    assert page.locator("#explorer-measure option").all_inner_texts() == ["Mean estimate", "Bias"]
    expect(page.get_by_text("no room for all the values of relative_bias, ")).to_be_visible()
