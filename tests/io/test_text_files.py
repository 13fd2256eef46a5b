"""The same three measurements, saved in many ways."""

import io
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from darkbayes.core.errors import InputError
from darkbayes.io import read_measurements

HEADER = "label,value,uncertainty\n"
ROWS = "Lab A,10.5,0.2\nLab B,-11.25,0.3\nLab C,9.75,0.4\n"
PLAIN = HEADER + ROWS
TABS = PLAIN.replace(",", "\t")
SEMICOLONS = PLAIN.replace(",", ";")

SAVED = {
    "plain": PLAIN,
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": TABS.encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": HEADER
    + 'Lab A,"10,5","0,2"\nLab B,"-11,25","0,3"\nLab C,"9,75","0,4"',
    "sep line": "sep=;\n" + SEMICOLONS,
    "capitals and spaces": HEADER.upper().replace(",", " , ") + ROWS.replace(",", " ,  "),
    "unicode minus": PLAIN.replace("-", "−"),
    "title": "Comparison 12, round 2\n\n" + PLAIN,
    "export details": "Exported,2024\nRows,3\n" + PLAIN,
    "notes": PLAIN + "\nMeasured in spring\nSource: Smith, 2020\n",
    "note without a gap": PLAIN + "* corrected for drift,,\n",
    "empty rows": PLAIN.replace("\n", "\n,,\n \n"),
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "comments": '# a "quote\n' + PLAIN.replace("0.3", "0.3 # redone, twice") + "# Lab D,1,1\n",
    "total": PLAIN + "Weighted mean,4.5,0.1\n",
    "units row": HEADER + ",mg,mg\n" + ROWS,
    "units row of dashes": HEADER + ",-,-\n" + ROWS,
    "two-byte ±": "Lab A,10.5 ± 0.2\nLab B,-11.25 ± 0.3\nLab C,9.75 ± 0.4".encode("cp932"),
    "group row": "Who,Results,\n" + PLAIN,
    "reordered": "u,x,lab\n0.2,10.5,Lab A\n0.3,-11.25,Lab B\n0.4,9.75,Lab C\n",
    "R index": '"","lab","yi","sei"\n'
    + "".join(f'"{i}",{r}\n' for i, r in enumerate(ROWS.splitlines(), 1)),
    "R write.table": '"lab" "x" "u"\n"1" "Lab A" 10.5 0.2\n"2" "Lab B" -11.25 0.3\n'
    '"3" "Lab C" 9.75 0.4',
    "R row names": '"x" "u"\n"Lab A" 10.5 0.2\n"Lab B" -11.25 0.3\n"Lab C" 9.75 0.4\n',
    "no header": ROWS,
    "no header, freedom": ROWS.replace("\n", ",12\n") + "-Lab D,5,1,Inf\n",
    "no header, decimal commas": ROWS.replace(",", ";").replace(".", ","),
    "padded with tabs": "lab\tx\tu\nLab A\t\t10.5\t0.2\nLab B\t-11.25\t0.3\nLab C\t\t9.75\t0.4",
    "single spaces": PLAIN.replace(",", " "),
    "single spaces, no header": ROWS.replace(",", " "),
    "aligned": "Lab name   Value (g)   Std error\n-----  ----  ---\n" + ROWS.replace(",", "    "),
    "commented header": "# label uncertainty value\n"
    "Lab A 0.2 10.5\nLab B 0.3 -11.25\nLab C 0.4 9.75",
    "spaces and notation": "Lab A 10.5 ± 0.2\nLab B -11.25 +- 0.3\nLab C 9.75(40)\n",
    "fenced": f"```csv\n{PLAIN}```\n",
    "markdown": "Results\n\n| Lab | Value | u |\n|:--|--:|--:|\n| **Lab A** | 10.5 | 0.2 |\n"
    "| Lab B | −11.25 | 0.3 |\n| Lab C | 9.75 | 0.4 |\n\nIn mg.\n",
    "latex": r"""\begin{table}\caption{Results}\begin{tabular}{l@{\quad}c} \toprule
        \textbf{Study} & Measurement (G$/10^{-11}$) \\ \midrule
        Lab~A \cite{a} & $10.5 \pm 0.2$ \\ % the first
        Lab B &
          $-11.25(30)$ \\[2pt]
        Lab C & \num{9.75 +- 0.4} \\ \bottomrule
        \end{tabular}\end{table}""",
    "latex rows": ROWS.replace(",", " & ").replace("\n", " \\\\\n"),
    "ncb": "NICOB version=1.4\nlablabels=Lab A, Lab B,-X, Lab C\nmean=10.5,-11.25,3,9.75\n"
    "se=0.2,0.3,1,0.4\ndf=\nunits=g\ncoverage=0.95\n",
    "decision tree": "Laboratory,MeasuredValues,StdUnc,DegreesOfFreedom\n"
    + ROWS.replace("\n", ",9\n"),
    "json records": '[{"lab":"Lab A","x":10.5,"u":0.2},{"lab":"Lab B","u":0.3,"x":-11.25},'
    '{"lab":"Lab C","x":"9.75","u":0.4}]',
    "json lines": '{"lab":"Lab A","x":10.5,"u":0.2}\n{"lab":"Lab B","x":-11.25,"u":0.3}\n'
    '{"lab":"Lab C","x":9.75,"u":0.4}\n',
    "json columns": '{"laboratory":["Lab A","Lab B","Lab C","D"],'
    '"measured_values":[10.5,-11.25,9.75,1],'
    '"standard_uncertainties":[0.2,0.3,0.4,1],"exclude":[false,false,false,true],"seed":1}',
    "json by label": '{"unit":"g","results":{"Lab A":{"value":10.5,"error":0.2},'
    '"Lab B":{"value":-11.25,"error":0.3},"Lab C":{"value":9.75,"error":0.4}}}',
    "json rows": '[["Lab A",10.5,0.2],["Lab B",-11.25,0.3],["Lab C",9.75,0.4]]',
    "json notation": '{"Lab A":"10.5(2)","Lab B":"-11.25(30)","Lab C":"9.75(40)"}',
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_same(read, content):
    data = read(content)
    assert data.labels == ("Lab A", "Lab B", "Lab C")
    assert data.values.tolist() == [10.5, -11.25, 9.75]
    assert data.uncertainties.tolist() == [0.2, 0.3, 0.4]


def test_first_note_accounts_for_columns_and_rows(read, tmp_path):
    data = read("Title\nuse;lab;year;x;u\n1;A;1990;1,5;1\n0;B;1991;2;1\n1;C;1992;3;1\n1;D;1993;4;1")
    assert data.name == "data.csv"
    assert data.notes == (
        f"Read {tmp_path / 'data.csv'} (semicolons, decimal commas): 3 rows; label 'lab'; value "
        "'x'; uncertainty 'u'; left out 1 row by 'use' (line 4), 1 row of text (line 1); "
        "not used: 'year'.",
    )


@pytest.mark.parametrize(
    "content", ["1.5,0.1,Inf\n2.5,0.2,Inf\n4,0.3,7", "1.5(1)\n2.5 ± 0.2\n4.0(3)"]
)
def test_rows_without_labels_are_numbered(read, content):
    data = read(content)
    assert (data.labels, data.uncertainties.tolist()) == (("1", "2", "3"), [0.1, 0.2, 0.3])


def test_numbered_labels_between_spaces(read):
    data = read("Lab 1 34.3 1.0\nLab 2 32.9 2.0\nLab 3 34.5 3.0\n")
    assert (data.labels[0], data.values[0], data.uncertainties[0]) == ("Lab 1", 34.3, 1)


@pytest.mark.parametrize(
    ("label", "encoding"), [("Müller ±", "cp1252"), ("Институт метрологии", "cp1251")]
)
def test_a_code_page_is_guessed_with_a_remark(read, label, encoding):
    data = read(PLAIN.replace("Lab A", label).encode(encoding))
    assert data.labels[0] == label
    assert "--encoding" in data.notes[1]


def test_a_named_encoding_is_obeyed(read):
    data = read(PLAIN.replace("Lab A", "Łódź").encode("cp1250"), encoding="cp1250")
    assert (data.labels[0], len(data.notes)) == ("Łódź", 1)


@pytest.mark.parametrize(
    ("rows", "options", "first"),
    [
        ("A;80,376;33\nB;80,354;32\nC;80,370;19", {"decimal": "point"}, 80376),
        ("A;80.376;33\nB;80.354;32\nC;80.370;19", {"decimal": "comma"}, 80376),
        ("A;80.376;33\nB;80.433,5;9,4\nC;80.370;19", {}, 80376),
        ("A;80,376;0,033\nB;80,354;0,032\nC;80,370;0,019", {}, 80.376),
        ("A;80.376;0.033\nB;80.354;0.032\nC;80.370;0.019", {}, 80.376),
    ],
)
def test_thousands_are_told_from_decimals(read, rows, options, first):
    assert read("lab;value;u\n" + rows, **options).values[0] == first


def test_digits_beyond_a_float_survive(read):
    data = read("f / Hz\n" + "".join(f"429 228 004 229 873.{d}(17)\n" for d in (13, 14, 16)))
    assert data.offsets.tolist() == [-0.01, 0, 0.02]
    assert (str(data.origin), data.unit) == ("429228004229873.14", "Hz")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of numbers"),
        (HEADER + "A,1,1\nB,2,1\n", "only 2 rows.*At least 3"),
        (HEADER + "A,1,1\nB,1,1\nC,1,1", "data.csv: All 3 values equal 1"),
        (PLAIN + "D,,0.1", r"line 5 \(D\), column 'value': the cell is empty"),
        (PLAIN + "Smith et al. 2020,,", "line 5.*the cell is empty"),
        (PLAIN + "D,1", r"line 5 \(D\), column 'uncertainty': the cell is empty"),
        (PLAIN + "\nD,n/a,n/a", "line 6.*'n/a' is not a number"),
        (HEADER + "D,NaN,NaN\n" + ROWS, "line 2.*'NaN' is not a number"),
        (HEADER + "D,late,late\n" + ROWS, "line 2.*'late' is not a number"),
        ("D,n/a,n/a\n" + ROWS, "line 1.*'n/a' is not a number"),
        ("x,u\n#N/A,1\n1.5,1\n2,1\n3,1", "line 2.*'#N/A' is not a number"),
        (PLAIN + "D,about 3,1", "line 5.*'about 3' is not a number"),
        (PLAIN + "D,3 kg,1", "line 5.*other rows are bare numbers"),
        (PLAIN + "D,3,0", "line 5.*must be positive"),
        (PLAIN + "D,3,-1", "line 5.*must be positive"),
        ("\n\n" + PLAIN + "D,1e200,1", r"line 7 \(D\)"),
        (PLAIN + "D,3,5,0,1", "line 5.*5 cells but the header has 3"),
        (ROWS + "D,3,5,0,1", "line 4.*5 cells|no header"),
        (PLAIN.replace("Lab B", '"Lab B'), "line 3.*quotation mark"),
        (PLAIN + "\n" + PLAIN, "line 6.*'value' is not a number"),
        ("lab x u\nA 80 376 33\nB 80 354 32\nC 80 370 19", "line 2.*4 cells"),
        ("lab;x;u\nA;80,376;33\nB;80,354;32\nC;80,370;19", "line 2.*--decimal point"),
        ("lab;x;u\nA;80.376;33\nB;80.354;32\nC;80.370;19", "line 2.*--decimal comma"),
        (SEMICOLONS + "D;9,875;0.1", "line 5.*another decimal mark"),
        (SEMICOLONS + "D;9,8;0.1", "line 5.*does not fit the decimal point"),
        ("1990,1.5,2\n1991,2.5,2\n1995,3.5,2", "no header.*--value"),
        ("1,1.5,2\n2,2.5,2\n3,3.5,2", "no header"),
        (ROWS.replace("\n", ",0.1\n"), "no header"),
        ("mean=1,2,3\nse=1,1", "3 entries after mean= but 2 after se="),
        ('{"value": [1, 2, 3], "u": [1, 1]}', '2 entries in "u"'),
        ('[{"value": 1,]', "not valid JSON.*line 1"),
        ("[" * 100_000, "not valid JSON"),
        (b"\xd0\xcf\x11\xe0\xa1", "damaged workbook"),
        (bytes(range(256)), "not text"),
        ("1,1\n" * 101_000, "more than 100,000 rows"),
        ("1," * 600_000, "characters in a line"),
    ],
    ids=lambda item: repr(item[-30:]),
)
def test_refusals_name_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_huge_file_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as stream:
        stream.truncate(200_000_001)
    with pytest.raises(InputError, match="more than 200,000,000 bytes"):
        read_measurements(path)


def test_standard_input_and_open_files(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode("utf-16"))))
    for source in ("-", io.StringIO(PLAIN), io.BytesIO(PLAIN.encode())):
        assert read_measurements(source).values.tolist() == [10.5, -11.25, 9.75]


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_measurements(tmp_path)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(
    st.sampled_from([text for text in SAVED.values() if isinstance(text, str)]),
    st.integers(0, 200),
    st.integers(0, 12),
    st.text('0,.;"\n\t #|&\\{}[]()-±e%', max_size=3),
)
def test_a_damaged_file_is_read_or_refused_by_name(text, start, length, damage):
    try:
        message = read_measurements(
            io.StringIO(text[:start] + damage + text[start + length :])
        ).notes[0]
    except InputError as error:
        message = str(error)
    assert "the open file" in message


def test_plain_files_load_no_heavy_library(write):
    program = (
        "import sys; import darkbayes.cli.reading; from darkbayes import read_measurements as read;"
        f"read({str(write(PLAIN))!r}); read('newton-g');"
        "print({'pandas', 'scipy', 'xlrd', 'charset_normalizer'} & set(sys.modules))"
    )
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert run.stdout == "set()\n"
