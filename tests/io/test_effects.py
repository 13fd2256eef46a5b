"""Effect sizes from raw data, against `escalc` of metafor 3.8-1 with its defaults."""

import numpy as np
import pytest

from darkbayes.core.errors import InputError

# The counts have a zero, two zeros, and an arm with nothing but events.
COUNTS = "\nA,3,50,6,48\nB,0,20,4,22\nC,0,14,0,17\nD,20,20,15,21"
CELLS = "\nA,3,47,6,42\nB,0,20,4,18\nC,0,14,0,17\nD,20,0,15,6"
MEANS = "\nA,3.1,1.2,50,4.6,1.1,48\nB,-2.1,1.3,2,4.2,1.5,3\nC,33,11,1000,31.5,14,990"
CORRELATIONS = "\nA,0.3,50\nB,-0.95,4\nC,0,100"
ESCALC = {
    "log-or": [
        (-0.805625163987, 0.545086119554),
        (-2.2998787314, 2.32505676408),
        (0.188052231503, 4.12610837438),
        (2.84453421968, 2.26714277068),
    ],
    "log-rr": [
        (-0.73396917508, 0.459166666667),
        (-2.10625279913, 2.13112491373),
        (0.182321556794, 3.87777777778),
        (0.326104877854, 0.0202230237635),
    ],
    "rd": [
        (-0.065, 0.00340664583333),
        (-0.171842650104, 0.00794907021686),
        (0.00555555555556, 0.00364849108368),
        (0.271645021645, 0.010568662697),
    ],
    "md": [(-1.5, 0.0540083333333), (-6.3, 1.595), (1.5, 0.31897979798)],
    "smd": [
        (-1.29173777785, 0.0493465296942),
        (-3.17362174709, 1.8405208327),
        (0.119171199157, 0.0020136692952),
    ],
    "fisher-z": [(0.309519604203, 0.0212765957447), (-1.83178082306, 1), (0, 0.0103092783505)],
}


def assert_as_escalc(data, effect):
    found = np.column_stack([data.values, data.uncertainties**2])
    np.testing.assert_allclose(found, ESCALC[effect], rtol=1e-10)
    assert data.transform == {"log-or": "log", "log-rr": "log", "fisher-z": "fisher-z"}.get(effect)


@pytest.mark.parametrize(
    "content",
    [
        "study,ai,n1i,ci,n2i" + COUNTS,
        "STUDY,AI,N1I,CI,N2I" + COUNTS,
        "study,event.e,n.e,event.c,n.c" + COUNTS,
        "Author,Ee,Ne,Ec,Nc" + COUNTS,
        "trial,xTi,nTi,xCi,nCi" + COUNTS,
        "Study,Events 1,Total 1,Events 2,Total 2" + COUNTS,
        "Study,Experimental cases,Experimental N,Control cases,Control N" + COUNTS,
        "Study,Events,Total,Events,Total" + COUNTS,
        "Study,Events,Total,Events.1,Total.1" + COUNTS,
        ",Aspirin,,Placebo,\nStudy,Events,Total,Events,Total" + COUNTS,
        "study,x.gum,n.gum,x.ctrl,n.ctrl" + COUNTS,
        "study,ai,bi,ci,di" + CELLS,
        "study,tpos,tneg,cpos,cneg" + CELLS,
    ],
)
def test_counts_are_refused_with_each_effect_that_they_give(follow, content):
    refusal, readings = follow(content)
    assert "raw data" in refusal.cause
    for data, effect in zip(readings, ("log-or", "log-rr", "rd"), strict=True):
        assert_as_escalc(data, effect)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("study,m1i,sd1i,n1i,m2i,sd2i,n2i", {}),
        ("study,mean.e,sd.e,n.e,mean.c,sd.c,n.c", {}),
        ("Author,Me,Se,Ne,Mc,Sc,Nc", {}),
        ("Author,Me,Se,Ne,Mc,Sc,Nc", {"value": "Me"}),
        ("Study,Mean 1,SD 1,Total 1,Mean 2,SD 2,Total 2", {}),
        ("Study,Mean,SD,Total,Mean,SD,Total", {}),
    ],
)
def test_arms(follow, header, options):
    for data, effect in zip(follow(header + MEANS, **options)[1], ("md", "smd"), strict=True):
        assert_as_escalc(data, effect)


@pytest.mark.parametrize("header", ["study,ri,ni", "study,cor,n", "ID,Correlation,SampleSize"])
def test_correlations(follow, header):
    (data,) = follow(header + CORRELATIONS)[1]
    assert_as_escalc(data, "fisher-z")


def test_the_control_arm_may_come_first(read):
    data = read(",Control,,Treated,\nStudy,Events,Total,Events,Total" + COUNTS, effect="rd")
    assert data.values.tolist() == pytest.approx([-value for value, _ in ESCALC["rd"]])


def test_an_arm_may_give_its_standard_error(read):
    rows = "\nA,5,0.3,9,4,0.4,16\nB,6,0.3,9,4,0.4,16\nC,8,0.3,9,4,0.4,16"
    data = read("study,mean_t,se_t,n_t,mean_c,se_c,n_c" + rows, effect="md")
    assert data.uncertainties.tolist() == pytest.approx([0.5] * 3)


@pytest.mark.parametrize(
    "raw",
    [
        {"events1": "won", "n1": "women", "events2": 4, "n2": "men"},
        ["ai=won", "n1i=women", "ci=got", "n2i=men"],
    ],
)
def test_other_columns_can_be_named(read, raw):
    content = "study,won,women,got,men" + COUNTS
    with pytest.raises(InputError, match=r"events1, nonevents1 or n1.*--raw"):
        read(content, effect="log-or")
    assert_as_escalc(read(content, effect="log-or", raw=raw), "log-or")


def test_zero_cells_are_pointed_out(read):
    _, corrected, without_events = read("study,ai,n1i,ci,n2i" + COUNTS, effect="log-or").notes
    assert "lines 3, 4, 5" in corrected
    assert "line 4." in without_events


def test_stated_effects_outrank_their_raw_data_and_are_recognised(read):
    stated = [f"{value},{variance}" for value, variance in ESCALC["log-rr"]]
    rows = map(",".join, zip(COUNTS.split(), stated, strict=True))
    content = "\n".join(["study,ai,n1i,ci,n2i,yi,vi", *rows])
    assert_as_escalc(read(content), "log-rr")
    assert_as_escalc(read(content, effect="rd"), "rd")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("s,ai,n1i,ci,n2i" + COUNTS + "\nE,9,8,1,8", {"effect": "rd"}, "line 6.*9 events among 8"),
        ("s,ri,ni" + CORRELATIONS + "\nE,0.2,3", {"effect": "fisher-z"}, "line 5.*--skip-missing"),
        ("s,ri,ni" + CORRELATIONS, {"effect": "md"}, "needs a column for mean1"),
        ("s,ri,ni" + CORRELATIONS, {"effect": "fisher-z", "raw": "m=ri"}, "roles.*are r, n"),
        ("s,ri,ni" + CORRELATIONS, {"effect": "fisher-z", "value": "s"}, "only one of"),
        ("s,ri,ni" + CORRELATIONS, {"raw": "r=ri"}, "needs --effect"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)
