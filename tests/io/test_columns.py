"""What columns mean, and the standard uncertainty that follows from them."""

import math

import pytest

from darkbayes.core.errors import InputError

Z95, Z90 = 1.959963984540054, 1.6448536269514722


def table(header, *cells):
    """Three rows: the values 10, 11 and 12, each followed by `cells`."""
    rows = [
        ",".join([label, x, *cells]) for label, x in zip("ABC", ("10", "11", "12"), strict=True)
    ]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("content", "options", "u"),
    [
        (table("study,TE,seTE", "0.5"), {}, 0.5),
        (table("study,Estimate,Std. Error,p value", "0.5", "0.01"), {}, 0.5),
        (table("lab,mass,mass_err", "0.5"), {}, 0.5),
        (table("lab,x,u(x)", "0.5"), {}, 0.5),
        (table("lab,m (mm),u(m)", "0.5"), {}, 0.5),
        (table("Labor,Messwert,Unsicherheit", "0.5"), {}, 0.5),
        (table("lab,mean,sd", "0.5"), {}, 0.5),
        (table("lab,mean,sd,n,se", "2", "16", "0.5"), {}, 0.5),
        (table("lab,value,u²", "0.25"), {}, 0.5),
        (table("lab,value,2*SE", "1"), {}, 0.5),
        (table("lab,x,u(x)/x", "0.05"), {}, 0.5),
        (table("lab,x,u_ref,u", "7", "0.5"), {}, 0.5),
        (
            table("lab,mean,2.5%,97.5%", "8", "14"),
            {"lower": 3, "upper": 4, "ci_level": 95},
            3 / Z95,
        ),
        (table("study,yi,vi", "0.25"), {}, 0.5),
        (table("study,r,spread,n", "0.25", "9"), {"value": "r", "variance": "spread"}, 0.5),
        (table("a,b,c,d", "7", "0.5"), {"label": 1, "value": 2, "uncertainty": 4}, 0.5),
        (table("lab,result,U,k", "1", "2.5"), {}, 0.4),
        (table("lab,result,U (k=2)", "1"), {}, 0.5),
        (table("lab,age,2σ", "1"), {}, 0.5),
        (table("lab,result,u,k,U", "0.5", "2", "1.1"), {}, 0.5),
        (table("lab,result,U", "1"), {"coverage_factor": 2}, 0.5),
        (table("lab,result,u,factor", "1", "4"), {"coverage_factor": "factor"}, 0.25),
        (table("lab,result,U", "1"), {"ci_level": 95}, 1 / Z95),
        ("U is for k = 2\n" + table("lab,result,U", "1"), {}, 0.5),
        (table("lab,result,u (%)", "5"), {}, 0.5),
        (table("lab,result,u", "5%"), {}, 0.5),
        (table("lab,result (%),u (%)", "5"), {}, 5),
        (table("lab,result,u_rel", "0.05"), {}, 0.5),
        (table("lab,result,u_r / 1e-6", "5"), {}, 5e-5),
        (table("lab,result,Relative uncertainty (ppm)", "5"), {}, 5e-5),
        (table("lab,result,U_rel (%),k", "10", "2"), {}, 0.5),
        (table("lab,result,u", "5"), {"relative": "percent"}, 0.5),
        (table("lab,mass (GeV),error (MeV)", "500"), {}, 0.5),
        (table("lab,mass_g,u_mg", "500"), {}, 0.5),
        (table("lab,w / (mg/kg),u / (µg/kg)", "500"), {}, 0.5),
        (table("exp,value,stat,syst", "0.3", "0.4"), {}, 0.5),
        (table("exp,value,error (stat.),error (syst.)", "0.3", "0.4"), {}, 0.5),
        (table("lab,value,uA,uB", "0.3", "0.4"), {}, 0.5),
        (table("exp,value,stat,syst,total", "0.3", "0.4", "0.6"), {}, 0.6),
        (table("exp,value,stat,syst+,syst-", "0.3", "0.5", "-0.3"), {}, 0.5),
        (table("exp,value,a,b", "0.3", "0.4"), {"uncertainty": ["a", "b"]}, 0.5),
        (table("exp,value,error_p,error_n", "0.6", "0.4"), {}, 0.5),
        (table("exp,value,+err,-err", "0.6", "0.4"), {}, 0.5),
        (table("exp,value,error", "+0.6/-0.4"), {}, 0.5),
        (table("exp,value,Lower,Upper", "0.4", "0.6"), {}, 0.5),
        (table("exp,value,Lower,Upper", "-0.4", "0.6"), {}, 0.5),
        (table("exp,value,Lower,Upper", "8", "14"), {"bounds": "offsets"}, 11),
        (table("exp,value,Lower,Upper", "8", "14"), {"ci_level": 0.9}, 3 / Z90),
        (table("study,yi,ci.lb,ci.ub", "8", "14"), {}, 3 / Z95),
        (table("study,effect,Lower 90% CI,Upper 90% CI", "8", "14"), {}, 3 / Z90),
        (table("study,effect,95% CI", "8 to 14"), {}, 3 / Z95),
        (table("study,effect,90% CI,\n,,lower,upper", "8", "14"), {}, 3 / Z90),
        (table("exp,value,Uncertainty,\n,,stat,syst", "0.3", "0.4"), {}, 0.5),
    ],
)
def test_standard_uncertainty(read, content, options, u):
    data = read(content, **options)
    assert (data.labels, data.values.tolist()) == (("A", "B", "C"), [10, 11, 12])
    assert data.uncertainties[0] == pytest.approx(u, rel=1e-14)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("lab,result,U", "1"), "'U' is an expanded.*--coverage-factor"),
        (table("lab,result,U95", "1"), "--coverage-factor"),
        (table("lab,result,Expanded uncertainty", "1"), "--coverage-factor"),
        (table("lab,result,u,k", "1", "2"), "may or may not be expanded"),
        (table("lab,result,uncertainty", "1") + "\n\nExpanded, k = 2", "text around the table"),
        (table("lab,result,U,k", "1", ""), "--coverage-factor"),
        (table("lab,result,U,k", "1", "0.95"), "line 2.*not a coverage factor"),
        (table("lab,result,rsd", "0.5"), "on what scale.*--relative"),
        (table("lab,result,u (ppm)", "5"), "--relative"),
        (table("lab,result (K),u (°F)", "5"), "one unit"),
        (table("lab,mean,sd,n", "2", "16"), "scatter of single observations"),
        (table("lab,value,error,syst", "1", "1"), "--uncertainty"),
        (table("lab,value,margin of error", "1"), "not clear that"),
        (table("lab,value,U,k,u(d)", "1", "2", "3"), "not clear which"),
        (table("lab,value,U,k,sd", "1", "2", "3"), "not clear which"),
        ("s,Mean ± SD,n\nA,1 ± 1,9\nB,2 ± 1,9\nC,3 ± 1,9", "scatter of single"),
        ("s,Estimate (SE)\nA,1.5 (2)\nB,2.5 (1.1)\nC,3 (1.2)", "line 2.*last digits"),
        (table("lab,value,error_up", "1"), "--uncertainty"),
        (table("lab,value,other", "1"), "seems to hold the uncertainties"),
        (table("lab,a,b,u", "7.5", "1"), "any of 'a', 'b'.*--value"),
        (table("lab,n,u", "1"), "seems to hold the values"),
        ("lab,when,u\nA,1990,1\nB,1995,1\nC,2001,1", "seems to hold the values"),
        (table("lab,value,Lower,Upper", "8", "14"), "--ci-level.*--bounds offsets"),
        (table("lab,value,CI low,CI high", "8", "11.5"), "line 4.*do not enclose"),
        (table("study,yi,vi", "-1"), "line 2.*variance is -1"),
        (table("study,OR,SE", "1"), "--log"),
        (table("lab,value,u,include", "1", "perhaps"), "line 2.*--include all"),
        ("lab,x,u,unit\nA,1.5,1,g\nB,2,1,kg\nC,3,1,g", "line 3.*one unit"),
        ("lab,x\nA,1 ± 1\nB,2\nC,3 ± 1", "line 3.*has no uncertainty"),
        ("lab,x\nA,10 ± 1%\nB,20 ± 1%\nC,30 ± 1%", "--relative no"),
        ("s,effect,lci,uci\nA,1,0.5,2\nB,2,1,4\nC,4,2,8", "log scale.*--no-log"),
    ],
)
def test_doubt_is_a_question(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"value": "mass"}, "no column 'mass'.*'lab', 'value', 'u'"),
        ({"lower": "u"}, "together"),
        ({"uncertainty": "u", "variance": "u"}, "only one of"),
        ({"uncertainty": ["u", "u"]}, "already in use"),
        ({"ci_level": 0.05}, "0.95 or 95"),
        ({"coverage_factor": 0}, "such as 1 or 2"),
        ({"relative": "yes"}, "Choose from"),
        ({"sheet": 1}, "not a workbook"),
        ({"encoding": "klingon"}, "no text encoding"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(table("lab,value,u", "1"), **options)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (
            "s,HR,HR_CI_lower,HR_CI_upper,OS_CI_lower,OS_CI_upper\nA,2,1,4,7,9\nB,1,0.5,2,,\nC,4,2,8,,",
            {},
        ),
        ("Study\tOR (95% CI)\nA\t2 (1–4)\nB\t1 (0.5–2)\nC\t4 (2–8)", {}),
        (
            "s,e,a,b\nA,2,1,4\nB,1,.5,2\nC,4,2,8",
            {"lower": "a", "upper": "b", "ci_level": 95, "log": True},
        ),
    ],
)
def test_ratios_go_to_the_log_scale(read, content, options):
    data = read(content, **options)
    assert data.values.tolist() == pytest.approx([math.log(2), 0, math.log(4)])
    assert data.uncertainties.tolist() == pytest.approx([math.log(2) / Z95] * 3)
    assert any("log scale" in note for note in data.notes[1:])


@pytest.mark.parametrize(
    ("header", "options", "u"),
    [
        ("s,OR,SE", {"log": True}, 0.05),
        ("s,OR,SE", {"log": True, "relative": "fraction"}, 0.5),
        ("s,OR,SE(log OR)", {}, 0.5),
    ],
)
def test_standard_errors_on_the_log_scale(read, header, options, u):
    data = read(table(header, "0.5"), **options)
    assert (data.values[0], data.uncertainties[0]) == pytest.approx((math.log(10), u))


def test_a_logarithm_is_not_taken_twice(read):
    assert read(table("s,log OR,se", "0.5")).values.tolist() == [10, 11, 12]


def test_include_flag_and_its_override(read):
    content = "KCRV;Lab;Date;A;u\n1;X;1/2/1980;7050;4\n0;X;1/2/1990;7060;6\n1;Y;1/2/1991;7070;5\n"
    content += "1;X;1/2/2001;7080;5"
    assert read(content).labels == ("X", "Y", "X (2)")
    assert "'X'" in read(content).notes[1]
    assert read(content, include="all").n == 4


def test_remarks(read):
    data = read("lab,x,err+,err-,dof\nA,1.5,2,1,4\nB,2,1,1,4\nC,3,1")
    assert data.uncertainties.tolist() == [1.5, 1, 1]
    assert [note.split()[:3] for note in data.notes[1:]] == [
        ["A", "single", "error"],
        ["Asymmetric", "errors", "in"],
    ]
    assert data.degrees_of_freedom.tolist() == [4, 4, math.inf]


def test_unit_comes_from_the_header_or_the_option(read):
    content = table("lab,Result (mg/kg),u", "1")
    assert (read(content).unit, read(content, unit="ppm").unit) == ("mg/kg", "ppm")
