"""Factors, shares and units, wherever a file states them, and covariances that go with them."""

import pytest

from darkbayes.core.errors import InputError


def table(header="lab,result,uncertainty", cells="2", note=""):
    return f"{header}\nA,10,{cells}\nB,20,{cells}\nC,40,{cells}\n\n{note}"


@pytest.mark.parametrize(
    ("header", "cells", "u"),
    [
        ("lab,result,Error (2s)", "2", 1),
        ("lab,result,Error (2 s.e.)", "2", 1),
        ("lab,result,Error (2 standard deviations)", "2", 1),
        ("sample,Age (Ma),2s (%)", "2", 0.1),
        ("sample,E(2s),u", "2", 2),
        ("sample,δ13C (‰),u (‰)", "2", 2),
        ("lab,T (°C),u (mK)", "2", 2e-3),
        ("lab,T / ℃,u / µK", "2", 2e-6),
        ("lab,V (V),u (µV/V)", "2", 2e-5),
        ("study,effect,CI start,CI end", "0,39.2", 10),
        ("cohort,BETA,SE,EAF,P", "2,0.3,0.04", 2),
        ("study,Mean,SE,Total", "2,60", 2),
    ],
)
def test_headers(read, header, cells, u):
    content = table(header, cells).replace("C,40", "C,30")
    assert read(content).uncertainties[0] == pytest.approx(u, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "u"),
    [
        ("Uncertainties are 2 sigma", 1),
        ("Uncertainties are 2σ", 1),
        ("Errors are quoted at the 2 sigma level", 1),
        ("All errors 2 s.e.", 1),
        ("Note: errors are two standard deviations.", 1),
        ("Uncertainties in percent", 0.2),
        ("Relative uncertainties in ppm", 2e-5),
        ("Errors are 2σ in %", 0.1),
    ],
)
def test_plain_text_is_applied_and_reported(read, text, u):
    for content in (table(note=text), f"{text}\n{table()}", f"# {text}\n{table()}"):
        data = read(content)
        assert data.uncertainties[0] == pytest.approx(u)
        assert "as the text says" in data.notes[0]
        assert read(content, coverage_factor=1, relative="no").uncertainties[0] == 2


@pytest.mark.parametrize(
    "text", ["Errors are 1σ", "Outliers beyond 3 sigma were removed", "The 1S-2S line of hydrogen"]
)
def test_other_text_changes_nothing(read, text):
    assert read(table(note=text)).uncertainties[0] == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table(note="coverage factor of 2"), "--coverage-factor"),
        (table(note="Errors are 2σ except for B"), "--coverage-factor"),
        (table(note="Errors are not 2 sigma"), "--coverage-factor"),
        (table("lab,result,se", note="Errors are 2σ"), "--coverage-factor"),
        (table(note="Uncertainties in ppm"), "--relative"),
        (table(note="Some uncertainties are in percent"), "--relative"),
        ("Errors in percent\nlab,x\nA,1 ± 1\nB,2 ± 1\nC,3 ± 1", "--relative"),
        (table("lab,result,Uncertainty (‰)"), "--relative.*permille"),
        (table("lab,L (mm),u (µin)"), "Only if these are two names of one unit"),
        (table("study,Mean,SD,Total", "2,60"), "scatter of single"),
        (table("lab,beta,alpha,se", "2.5,1"), "--value"),
    ],
)
def test_doubt_names_its_option(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_doubt_settled(read):
    assert read(table("lab,x,u (‰)"), relative="permille").uncertainties[0] == 0.02
    assert read(table("lab,x,U", note="coverage factor of 2")).uncertainties[0] == 1


def test_an_uncertainty_goes_with_the_column_it_names(read):
    assert read(table("lab,Cd,u(Pb),Pb,u(Cd)", "2,5,3"), value="Cd").uncertainties[0] == 3
    with pytest.raises(InputError, match="--uncertainty"):
        read(table("lab,Cd,Pb,u(Pb)", "5,2"), value="Cd")


@pytest.mark.parametrize(
    "label", ["Assigned value", "Robust mean", "Certified value", "D+L pooled ES", "Combined"]
)
def test_summaries_are_left_out(read, label):
    data = read(f"{table().strip()}\n{label},20,1")
    assert data.n == 3
    assert label in data.notes[0]


def test_a_likely_summary_is_pointed_out(read):
    data = read(f"{table().strip()}\nLEP combined,20,1")
    assert data.n == 4
    assert "'LEP combined'" in data.notes[1]


@pytest.mark.parametrize(
    ("header", "options", "covariances"),
    [
        ("lab,x,u", {"log": True}, "a,b,cov\nA,B,2"),
        ("lab,x,u", {"log": True}, ",A,B\nA,4\nB,2,4"),
        ("lab,x (g),u (mg)", {}, ",A,B\nA,4\nB,2,4"),
        ("lab,x (g),u (mg)", {}, ",A,B\nA,4e-6\nB,2e-6,4e-6"),
        ("lab,x,U (k=2)", {}, "a,b,cov\nA,A,1\nA,B,0.5"),
        ("lab,x,U (k=2)", {}, "a,b,cov\nA,A,4\nA,B,2"),
        ("lab,x,u (%)", {}, ",A,B\nA,4\nB,2,4"),
        ("lab,x,u (%)", {"log": True}, ",A,B\nA,0.04\nB,0.04,0.16"),
    ],
)
def test_covariances_are_converted_with_the_uncertainties(
    read, write, header, options, covariances
):
    alone = read(table(header), **options)
    data = read(table(header), correlations=write(covariances, "c.csv"), **options)
    assert data.correlation[0, 1] == pytest.approx(0.5)
    assert data.uncertainties == pytest.approx(alone.uncertainties)


@pytest.mark.parametrize("header", ["lab,x (g),u (mg)", "lab,x,U (k=2)", "lab,x,u (%)"])
def test_the_scale_of_covariances_is_not_guessed(read, write, header):
    with pytest.raises(InputError, match="Add the variances"):
        read(table(header), correlations=write("a,b,cov\nA,B,1e-6", "c.csv"))


def test_a_note_with_two_units_is_not_passed_over(read):
    note = "# Mass in GeV, errors in MeV"
    with pytest.raises(InputError, match="put both units in the header"):
        read(table(note=note))
    assert read(table("lab,mass (GeV),u (MeV)", note=note)).uncertainties[0] == 0.002
