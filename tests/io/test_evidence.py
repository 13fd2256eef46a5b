"""A name alone convinces only if it is a standard one, and what is said twice must agree."""

import math
import pickle
from statistics import NormalDist

import pytest

from darkbayes.core.errors import InputError

Z95 = NormalDist().inv_cdf(0.975)
EFFECTS = [(-0.6, 0.4), (0.3, 0.25), (-0.1, 0.5), (1.1, 0.16)]
CELLS = {
    "y": lambda y, u: y,
    "u": lambda y, u: u,
    "v": lambda y, u: u**2,
    "w": lambda y, u: u**-2,
    "lo": lambda y, u: y - Z95 * u,
    "hi": lambda y, u: y + Z95 * u,
    "ratio": lambda y, u: math.exp(y),
    "ratio_u": lambda y, u: math.exp(y) * u,
    "ratio_lo": lambda y, u: math.exp(y - Z95 * u),
    "ratio_hi": lambda y, u: math.exp(y + Z95 * u),
    "r": lambda y, u: math.tanh(y),
    "r_lo": lambda y, u: math.tanh(y - Z95 * u),
    "r_hi": lambda y, u: math.tanh(y + Z95 * u),
    "n": lambda y, u: 3 + u**-2,
    "t": lambda y, u: y / u,
    "p": lambda y, u: 2 * NormalDist().cdf(-abs(y) / u),
    "share": lambda y, u: 5 / (u**2 + 0.1),
    "twice": lambda y, u: 2 * u,
    "zero": lambda y, u: 0,
}


def table(header, kinds):
    """The four effects, with a column of each of `kinds`."""
    rows = [
        ",".join([label, *(f"{CELLS[kind](y, u):.6f}" for kind in kinds.split())])
        for label, (y, u) in zip("ABCD", EFFECTS, strict=True)
    ]
    return "\n".join([f"study,{header}", *rows])


def assert_effects(data):
    assert data.values.tolist() == pytest.approx([y for y, _ in EFFECTS], abs=1e-5)
    assert data.uncertainties.tolist() == pytest.approx([u for _, u in EFFECTS], rel=1e-4)


@pytest.mark.parametrize(
    ("header", "kinds", "transform"),
    [
        ("estimate,Lower 95% CI,Upper 95% CI,Sig.", "y lo hi p", None),
        ("estimate,se,stat,p", "y u t p", None),
        ("value,uncertainty,luminosity", "y u n", None),
        ("estimate,std.error,conf.low,conf.high", "y u lo hi", None),
        ("yi,vi,sei,weight", "y v u w", None),
        ("yi,vi,weight", "y v share", None),
        ("d,var_d,N.stats", "y v n", None),
        ("Sample.size.stats,es.z,vi.z", "n y v", "fisher-z"),
        ("r,ci.lb,ci.ub,yi,vi", "r r_lo r_hi y v", None),
        ("or,or.lb,or.ub,yi,vi", "ratio ratio_lo ratio_hi y v", "log"),
        ("estimate,S.E.,Sig.", "y u p", None),
        ("OR,L95,U95", "ratio ratio_lo ratio_hi", "log"),
        ("RR,CI_L,CI_U", "ratio ratio_lo ratio_hi", "log"),
        ("lnOR,selnOR", "y u", "log"),
        ("TE,seTE,lower,upper", "y u ratio_lo ratio_hi", "log"),
        ("logOR,CI low,CI high", "y ratio_lo ratio_hi", "log"),
        ("Effect Estimate,SE,CI Start,CI End", "ratio u ratio_lo ratio_hi", "log"),
        ("effect,SE,lower,upper", "ratio u ratio_lo ratio_hi", "log"),
        ("Odds Ratio,Std. Err.,cilower,ciupper", "ratio ratio_u ratio_lo ratio_hi", "log"),
        ("Variance,Weight,Mean,CI start,CI end", "v share ratio ratio_lo ratio_hi", "log"),
        ("Variance,Mean,CI start,CI end", "zero ratio ratio_lo ratio_hi", "log"),
        ("O-E,Variance,Mean,CI start,CI end", "t w ratio ratio_lo ratio_hi", "log"),
        ("AdjustedHR,CILower,CIHigher,Age", "ratio ratio_lo ratio_hi n", "log"),
    ],
)
def test_evidence_settles_it(read, header, kinds, transform):
    data = read(table(header, kinds))
    assert_effects(data)
    assert data.transform == transform


@pytest.mark.parametrize("options", [{"log": True}, {"value": "effect", "uncertainty": "SE"}])
def test_named_columns_still_take_their_scale_from_the_limits(read, options):
    assert_effects(read(table("effect,SE,lci,uci", "ratio u ratio_lo ratio_hi"), **options))


def test_the_error_of_a_logarithm_is_converted_for_the_ratio_itself(read):
    data = read(table("OR,SE(log OR)", "ratio u"), log=False)
    assert data.uncertainties[0] == pytest.approx(math.exp(-0.6) * 0.4, rel=1e-5)


def test_an_interval_by_students_t_agrees(read):
    rows = "A,10,1,7.4,12.6\nB,12,1,9.9,14.1\nC,9,1,6.8,11.2"
    assert read(f"lab,mean,se,Lower 95% CI,Upper 95% CI\n{rows}").uncertainties.tolist() == [1] * 3


def test_an_uncertainty_goes_with_its_own_value(read):
    assert_effects(read(table("yi,vi,yi_iq,vi_iq", "t p y v"), value="yi_iq"))


@pytest.mark.parametrize(
    ("header", "kinds", "cause", "right"),
    [
        ("estimate,Sig.", "y u", "something else", 0),
        ("Zn,Se", "y u", "something else", 0),
        ("value,luminosity", "y u", "something else", 0),
        ("estimate,se,Lower 95% CI,Upper 95% CI", "y twice lo hi", "must agree", 1),
        ("yi,sei,vi", "y u u", "must agree", 0),
        ("yi,vi,weight", "y u w", "not the inverse", 0),
        ("yi,se,weight", "y v w", "not the inverse", 0),
        ("OR,SE", "ratio u", "ratio or its logarithm", 0),
        ("OR,SE", "ratio ratio_u", "ratio or its logarithm", 1),
        ("estimate,se_log", "ratio u", "hold logarithms too", 0),
        ("result,U", "y twice", "by what factor", 0),
        ("age,diff,se", "n y u", "may be in any of", 0),
        ("value,error,scale error", "y u twice", "not clear which", 0),
        ("value,u_cal,u_drift", "y t u", "not clear which", 1),
    ],
)
def test_the_remedy_for_the_case_gives_the_right_answer(read, header, kinds, cause, right):
    content = table(header, kinds)
    with pytest.raises(InputError, match=cause) as refused:
        read(content)
    remedy = refused.value.remedies[right]
    assert str(remedy) in str(refused.value)
    assert_effects(read(content, **remedy.options))


def test_a_count_is_no_interval(read):
    with pytest.raises(InputError, match="something else"):
        read("study,deaths,ci\nA,3,6\nB,1,4\nC,10,15")


@pytest.mark.parametrize(
    ("header", "kinds", "slip"),
    [
        ("yi,vi,sei", "y v u", ("0.250000\nC", "0.025\nC")),
        ("yi,vi,wi", "y v w", ("16.000000", "160")),
        ("yi,sei,ci.lb,ci.ub", "y u lo hi", ("B,0.300000", "B,3.0")),
    ],
)
def test_a_slip_in_one_row_is_found_and_carries_its_row(read, header, kinds, slip):
    with pytest.raises(InputError, match=r"line 3.*must agree") as refused:
        read(table(header, kinds).replace(*slip))
    again = pickle.loads(pickle.dumps(refused.value))
    assert (again.row, str(again)) == (3, str(refused.value))


def test_limits_stand_in_for_a_column_with_a_gap(read):
    data = read(table("yi,sei,ci.lb,ci.ub", "y u lo hi").replace("0.250000", "NA"))
    assert_effects(data)
    assert "'sei' gives no uncertainty in line 3" in data.notes[1]


def test_a_cross_section_is_the_value_and_not_the_energy(read, follow):
    rows = "\n7.5,41.2,3,4\n8,44.9,3,4\n13,39.5,3,4"
    data = read("energy,sigma,stat,syst" + rows)
    assert (data.values[0], data.uncertainties[0]) == (41.2, 5)
    assert follow("energy,SIG,error" + rows.replace(",3,4", ",3"))[1][0].values[0] == 41.2
