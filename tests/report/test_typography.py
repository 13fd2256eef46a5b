"""Pages and figures show minus signs and powers of ten, and leave users' text alone."""

import html
import re
import xml.etree.ElementTree as ET

import pytest

import darkbayes
from darkbayes.report.typography import typeset

LABELS = ["-3", "run 1e5", "T = -20", "BIPM-14", "2e-3"]


@pytest.mark.parametrize(
    ("written", "printed"),
    [
        ("(factor -0.68), [-1.2, -.3]", "(factor −0.68), [−1.2, −.3]"),
        ("p = 6.3e-34.", "p = 6.3 × 10⁻³⁴."),
        ("-6.67422(28)e-11", "−6.67422(28) × 10⁻¹¹"),
        ("value (1e-11 m³) +1.0000e+08", "value (10⁻¹¹ m³) +1.0000 × 10⁸"),
        ("Co-60, 2020-01-05, (a)-1, --pairs, 1e5.csv, 27e31b", None),
    ],
)
def test_numbers_are_typeset_and_words_are_not(written, printed):
    assert typeset(written) == (printed or written)


@pytest.fixture(scope="module")
def result():
    values, u = [-3.1e-9, -2.2e-9, -4.4e-9, -3.0e-9, -1.0e-9], [2e-10, 3e-10, 4e-10, 1e-10, 5e-10]
    return darkbayes.consensus(darkbayes.Measurements(values, u, labels=LABELS, unit="1e-11 m"))


def unset(texts):
    """The texts, other than labels, that still hold a hyphen for a minus or an e for a power."""
    labels = "|".join(rf"{re.escape(label)}(?![\d.]\d)" for label in LABELS)
    return [t for t in texts if re.search(r"(?<!\w)-\d|\de[-−]?\d", re.sub(labels, "", t))]


def test_a_page_is_typeset_but_for_its_labels(result):
    for page in (result.to_html().partition("<body>")[2], result._repr_html_()):
        texts = list(map(html.unescape, re.findall(r">([^<]+)<", page)))
        assert set(LABELS) <= set(texts)
        assert any("× 10⁻¹¹ m" in text for text in texts)
        assert unset(texts) == []


def test_figures_are_typeset_but_for_their_labels(result, tmp_path):
    paths = result.save_figures(tmp_path, "svg")
    texts = {e.text for path in paths for e in ET.parse(path).findall(".//{*}text")}
    assert {*LABELS, "value (10⁻¹¹ m)", "× 10⁻⁹"} <= texts
    assert unset(texts) == []


def test_what_programs_read_keeps_its_plain_numbers(result):
    assert result.to_dict()["data"]["unit"] == "1e-11 m"
    assert "−" not in result.to_csv()
    assert f"{result.value.concise} × 1e-11 m" in " ".join(repr(result).split())
