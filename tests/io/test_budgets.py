"""A column for each source of uncertainty, and U = Σ ρ s sᵀ off the diagonal."""

import numpy as np
import pytest

from darkbayes.core.errors import InputError

BUDGET = (
    "Exp,Result,Stats,Scale,Method\nA,91.4,0.2,0.5,0.3\nB,92.1,0.4,0.6,-0.1\nC,91.8,0.1,0.3,0.4"
)
SIZES = np.array([[0.2, 0.5, 0.3], [0.4, 0.6, -0.1], [0.1, 0.3, 0.4]])


def covariance(*rho):
    return sum(
        r * np.outer(s, s) + (1 - r) * np.diag(s**2) for r, s in zip(rho, SIZES.T, strict=True)
    )


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (BUDGET + "\nrho,0,0,1,0.5", {}),
        (BUDGET + "\nCorrelation,,0%,100%,50%", {}),
        (BUDGET.replace("Result,Stats", "mass,a") + "\nCorr.,,0,1,0.5", {}),
        (BUDGET + "\nrho,,,1,0", {"rho": {"Method": 0.5}}),
        (BUDGET + "\nrho_exp,0,0,1,1\nrho_all,0,0,1,0.5", {"rho": "rho_all"}),
        (BUDGET + "\nD,90,1,1,1\nrho,0,0,1,0.5", {"where": "Exp!=D"}),
        (BUDGET, {"rho": ["Scale=1", "Method=0.5"]}),
        (BUDGET, {"uncertainty": [3, 4, 5], "rho": ["Stats=0", "Scale=1", "0.5"]}),
        (
            "Source,A,B,C,rho\nValue,91.4,92.1,91.8,\nstat,.2,.4,.1,0\nJES,.5,.6,.3,1\n"
            "Size of samples,.3,-.1,.4,.5",
            {},
        ),
        (
            "lab,x,u,a,b,c\nA,91.4,0.62,0.2,0.5,0.3\nB,92.1,0.73,0.4,0.6,-0.1\n"
            "C,91.8,0.51,0.1,0.3,0.4\nrho,0,0,0,1,0.5",
            {"value": "x"},
        ),
    ],
)
def test_sources_and_their_correlations_give_the_covariance(read, content, options):
    data = read(content, **options)
    assert (data.labels, data.values.tolist()) == (("A", "B", "C"), [91.4, 92.1, 91.8])
    assert data.covariance == pytest.approx(covariance(0, 1, 0.5))


def test_what_may_be_a_source_needs_the_users_word(follow):
    refusal, (everything, statistical) = follow(BUDGET.replace("-0.1", "0.1"))
    assert "'Scale', 'Method'" in refusal.cause
    assert "--rho" in refusal.cause
    assert everything.covariance == pytest.approx(covariance(0, 0, 0))
    assert statistical.uncertainties.tolist() == [0.2, 0.4, 0.1]


def test_a_source_without_its_correlation_needs_it_too(follow):
    content = BUDGET.replace("Method", "syst")
    common, independent = follow(content, rho="Scale=1")[1]
    assert common.covariance == pytest.approx(covariance(0, 1, 1))
    assert independent.covariance == pytest.approx(covariance(0, 1, 0))


@pytest.mark.parametrize(
    ("name", "cell", "u"),
    [
        ("luminosity", "20.2", 5 / 4),
        ("Luminosity [fb-1]", "1.2", 5 / 4),
        ("energy", "8000", 5 / 4),
        ("lumi", "1", (25 / 16 + 1) ** 0.5),
        ("luminosity", "1", None),
        ("lumi", "4", None),
        ("pdf", "0.2", None),
    ],
)
def test_a_further_column_is_judged_by_its_name_and_its_size(read, name, cell, u):
    rows = [f"{label},{x},0.75,1,{cell}" for label, x in zip("ABC", (172, 173, 175), strict=True)]
    content = "\n".join([f"exp,value,stat,syst,{name}", *rows])
    if u is None:
        with pytest.raises(InputError, match="may add to the uncertainty"):
            read(content)
    else:
        assert read(content).uncertainties[0] == pytest.approx(u)


def test_one_correlation_for_a_single_uncertainty(read):
    data = read("lab,value,u,age\nA,1.5,1,0.3\nB,2,2,0.2\nC,4,3,0.4", rho=0.25)
    assert (data.uncertainties.tolist(), data.correlation[0, 2]) == ([1, 2, 3], 0.25)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("\nrho,0,0,100,50", "correlation of 'Scale' is '100'"),
        ("\nrho_a,0,0,1,1\nrho_b,0,0,1,0", "2 rows give correlations"),
        ("\nrho,0,-1,-1,-1", "not positive definite"),
    ],
)
def test_refusals(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(BUDGET + rows)
