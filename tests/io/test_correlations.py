import io
import json

import numpy as np
import pytest

from darkbayes.core.errors import InputError

DATA = "label,value,uncertainty\nA,1.5,1\nB,2,2\nC,4,3\n"
EXPECTED = np.array([[1, 0.5, 0], [0.5, 1, -0.25], [0, -0.25, 1]])

FORMS = {
    "pairs": "a,b,r\nA,B,0.5\nC,B,-0.25",
    "pairs without a header": "A B 0.5\nB C -0.25",
    "pairs both ways": "Correlations\n\nx;y;rho\nA;B;0,5\nb;a;0,5\nB;C;−0,25\nA;A;1",
    "pairs after an index": ",a,b,r\n0,A,B,0.5\n1,B,C,-0.25",
    "pairs, number first": "r,one,other\n0.5,A,B\n-0.25,B,C",
    "pairs in percent": "a,b,r (%)\nA,B,50\nB,C,-25",
    "pairs of covariances": "a,b,cov\nA,B,1\nB,C,-1.5",
    "full": ",A,B,C\nA,1,0.5,0\nB,0.5,1,-0.25\nC,0,-0.25,1",
    "another order": "label,C,A,B\nB,-0.25,0.5,1\nC,1,0,-0.25\nA,0,1,0.5",
    "lower": ",A,B,C\nA,1\nB,0.5,1\nC,0,-0.25,1",
    "lower, row labels only": "A 1\nB 0.5 1\nC 0 -0.25 1",
    "lower, no diagonal": ",A,B\nB,0.5\nC,0,-0.25",
    "upper": ",A,B,C\nA,1,0.5,0\nB,-,1,-0.25\nC,,,1",
    "upper, ragged": "   A  B  C\nA  1  0.5  0\nB  1  -0.25\nC  1",
    "column labels only": "B,A,C\n1,0.5,-0.25\n0.5,1,0\n-0.25,0,1",
    "columns reversed": ",C,B,A\nA,0,0.5,1\nB,-0.25,1\nC,1",
    "percent": ",A,B,C\nA,100\nB,50,100\nC,0,-25,100",
    "covariance": ",A,B,C\nA,1,1,0\nB,1,4,-1.5\nC,0,-1.5,9",
    "markdown": "| | A | B | C |\n|-|-|-|-|\n|A|1|.5|0|\n|B|.5|1|-.25|\n|C|0|-.25|1|",
    "json pairs": '[["A","B",0.5],["B","C",-0.25]]',
    "json records": '[{"a":"A","b":"B","r":0.5},{"a":"B","b":"C","r":-0.25}]',
    "json matrix": '{"A":{"A":1,"B":0.5},"B":{"A":0.5,"B":1,"C":-0.25},"C":{"C":1}}',
}


@pytest.fixture
def correlate(read, write):
    return lambda content, data=DATA: read(data, correlations=write(content, "r.csv"))


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_matrix(correlate, content):
    data = correlate(content)
    assert data.correlation == pytest.approx(EXPECTED)
    assert data.uncertainties.tolist() == [1, 2, 3]
    assert "2 correlated pairs from" in data.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        "a,b,r\n1,2,0.5\n2,3,-0.25",
        "1,2,0.5\n2,3,-0.25\n1,3,0",
        ",3,1,2\n3,1,0,-0.25\n1,0,1,0.5\n2,-0.25,0.5,1",
        "1,0.5,0\n0.5,1,-0.25\n0,-0.25,1",
    ],
)
def test_numbers_for_labels(correlate, content):
    data = correlate(content, "value,u\n1.5,1\n2,2\n4,3")
    assert data.correlation == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,r\nA,D,0.5", "r.csv, line 2: no measurement has the label 'D'"),
        ("a,b,r\nX,Y,0.5", "line 2: no measurement has the label 'X'"),
        ("a,b,r\nA,B,high", "line 2, column 3: 'high' is not a number"),
        ("a,b,r\nA,B,\nB,C,0.1", "line 2: the correlation is missing"),
        ("a,b,r\nA,B,0.1\nX,Y,", "line 3"),
        ("a,b,r\nA,B,0,5", "line 2 has 4 cells"),
        ("a,b,r\nA,B,0.5\nB,A,0.4", "line 3.*not symmetric"),
        ("a,b,r\nA,A,0.5", "'A' with itself"),
        ("a,b,r\nA,B,1.5", r"r.csv does not fit.*\(A\) and .*\(B\) is 1.5"),
        ("a,b,r\nA,B,0.9\nB,C,0.9\nA,C,-0.9", "not positive definite.*A.*B.*C"),
        (",A,B\nA,1,0.5\nB,0.4,1", "not symmetric"),
        (",A,A\nA,1,0.5\nB,0.5,1", "twice"),
        (",A,B\nA,1,0,5\nB,0,5,1", "3 numbers for 2 labels"),
        (",A,B,C\nA,7,1,0\nB,1,4,0\nC,0,0,9", "neither 1 nor its squared uncertainty"),
        ("1,0.5,0\n0.5,1,0\n0,0,1", "has no labels"),
        ("nothing to see here", "no correlations"),
    ],
)
def test_refusals(correlate, content, message):
    with pytest.raises(InputError, match=message):
        correlate(content)


def test_a_list_without_pairs_means_independence(correlate):
    assert correlate("a,b,r\n").correlation is None


def test_rows_left_out_take_their_correlations_along(correlate):
    data = "lab,x,u,use\nA,1.5,1,1\nX,9,1,0\nB,2,2,1\nC,4,3,1"
    assert correlate(FORMS["pairs"] + "\nA,X,0.9", data).correlation == pytest.approx(EXPECTED)


def test_a_repeated_label_is_not_guessed(correlate):
    with pytest.raises(InputError, match="several measurements have the label 'A'"):
        correlate("A,B,0.5", DATA + "A,3,1")
    assert correlate("A (2),B,0.5", DATA + "A,3,1").correlation[3, 1] == 0.5


def test_a_matrix_of_some_rows_says_so(correlate):
    assert correlate(",A,B\nA,1,0.5\nB,0.5,1").notes[1].endswith("independent: 'C'.")


def test_a_gap_in_a_matrix_is_pointed_out(correlate):
    assert "1 pair, such as 'A' and 'C'" in correlate(",A,B,C\nA,1\nB,0.5,1\nC,,0.1,1").notes[1]


def test_a_covariance_matrix_supplies_the_uncertainties(correlate):
    data = correlate(FORMS["covariance"], "label,value\nA,1.5\nB,2\nC,4")
    assert data.uncertainties.tolist() == [1, 2, 3]


def test_a_covariance_matrix_outranks_rounded_uncertainties(correlate):
    data = correlate(FORMS["covariance"], DATA.replace("4,3", "4,3.03"))
    assert data.uncertainties.tolist() == [1, 2, 3]
    assert "0.99%" in data.notes[1]


def test_correlations_inside_json(read):
    document = {
        "values": [1.5, 2, 4],
        "covariance": (EXPECTED * np.outer([1, 2, 3], [1, 2, 3])).tolist(),
    }
    assert read(json.dumps(document)).correlation == pytest.approx(EXPECTED)


def test_an_array_follows_the_rows(read):
    assert read(DATA, correlations=EXPECTED).correlation == pytest.approx(EXPECTED)


def test_an_unused_file_beside_the_data_is_pointed_out(read, write):
    write(FORMS["pairs"], "data.correlations.csv")
    data = read(DATA)
    assert data.correlation is None
    assert "data.correlations.csv" in data.notes[1]


def test_correlations_in_an_open_file_reach_the_excluded_rows_too(read):
    table = "lab,value,u,include\nA,1,0.1,1\nB,2,0.1,1\nC,4,0.1,1\nD,8,0.1,0\n"
    data = read(table, correlations=io.StringIO("a,b,r\nA,B,0.2\nA,D,0.5\n"))
    assert data.excluded[0].correlations == (0.5, 0, 0, 1)
