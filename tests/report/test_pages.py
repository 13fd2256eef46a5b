"""The reports in a real browser."""

import base64
import xml.etree.ElementTree as ET

import pytest

import darkbayes

LABELS = ["TR&D-96", "<b>", "$x$", "[red]", "</td><script>alert(1)</script>", "计量院"]
UNIT = "<i>$m$</i>"


@pytest.fixture(scope="module")
def results():
    values, u = [1.0, 2.5, 0.2, 1.4, 3.1, 1.7], [0.3, 0.5, 0.8, 0.2, 0.4, 0.6]
    data = darkbayes.Measurements(values, u, labels=LABELS, unit=UNIT, name="<h1>x", notes=["<u>"])
    return {
        "check": darkbayes.cross_check(data, engines="stan", pairs=4, rng=1, workers=1),
        "ibf": darkbayes.intrinsic_bayes_factor(data),
        "consensus": darkbayes.consensus(data),
        "sensitivity": darkbayes.sensitivity(data),
    }


def opened(browser, result, folder, width=1280):
    result.save_report(folder / "report.html")
    page, events = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.goto((folder / "report.html").as_uri())
    assert [event for event in events if not event.startswith("data:")] == [page.url]
    return page


@pytest.mark.parametrize("kind", ["check", "ibf", "consensus", "sensitivity"])
def test_a_page_fits_a_phone_and_a_desktop_and_shows_labels_as_typed(
    browser, results, tmp_path, kind
):
    page = opened(browser, results[kind], tmp_path)
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    for width in (360, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(i => i.naturalWidth > 0 && i.alt)")
    assert page.locator("script, b, i, u, main h1").count() == 0
    assert set(LABELS) <= set(page.locator("td").all_inner_texts())
    drawn = set()
    for source in page.evaluate("[...document.images].map(i => i.src)"):
        drawn |= set(ET.fromstring(base64.b64decode(source.partition(",")[2])).itertext())
    assert set(LABELS) <= drawn


def test_the_check_opens_with_its_verdict_and_carries_its_data(browser, results, tmp_path):
    page = opened(browser, results["check"], tmp_path, width=360)
    need, preference, *_, agreement = page.locator(".opening").all_inner_texts()
    assert need.startswith("The values")
    assert "weakly favour" in preference
    assert agreement.startswith("The analytic route and MCMC in Stan agree")
    assert page.locator(".opening").last.bounding_box()["y"] < 800  # the first screen of a phone
    assert "--seed 1" in page.locator("pre").inner_text()
    with page.expect_download() as download:
        page.get_by_text("Save measurements.json").click()
    download.value.save_as(tmp_path / "measurements.json")
    again = darkbayes.intrinsic_bayes_factor(
        darkbayes.read_measurements(tmp_path / "measurements.json")
    )
    assert again.average_log_ibf == results["check"].analytic.average_log_ibf
    assert page.pdf().startswith(b"%PDF")


def test_labels_stay_text_in_terminals_and_in_jupyter(results):
    result = results["consensus"]
    assert all(label in repr(result) for label in LABELS[:4])
    assert "&lt;b&gt;" in result._repr_html_()
    assert "<script>" not in result._repr_html_()
    hostile = darkbayes.Measurements([1, 2, 4], [1, 1, 1], labels=["\x1b[2J", ":smile:", "c"])
    text = repr(darkbayes.consensus(hostile))
    assert "\\x1b[2J" in text
    assert ":smile:" in text
