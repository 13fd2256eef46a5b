import datetime
import io
import re
import zipfile

import openpyxl
import pytest
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from darkbayes.core.errors import InputError
from darkbayes.io import read_measurements

TABLE = [["lab", "value", "u"], ["A", 1.234, 1], ["B", "2.5", 2], ["C", 4, 3]]


@pytest.fixture
def workbook(tmp_path):
    def save(number_format=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
            for cell in sheet["C"] if number_format else []:
                cell.number_format = number_format
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_the_only_table_is_found(workbook):
    offset = [["Title"], [], *([None, *row] for row in TABLE)]
    data = read_measurements(workbook(About=[["Version", 2]], Data=offset))
    assert data.values.tolist() == [1.234, 2.5, 4]
    assert "sheet 'Data'" in data.notes[0]


def test_several_tables_need_a_choice(workbook):
    path = workbook(First=TABLE, Second=[*TABLE, ["D", 5, 1]])
    with pytest.raises(InputError, match=r"'First', 'Second'.*--sheet"):
        read_measurements(path)
    assert [read_measurements(path, sheet=sheet).n for sheet in ("second", 1)] == [4, 3]
    with pytest.raises(InputError, match="no sheet 'Third'"):
        read_measurements(path, sheet="Third")


def test_errors_name_the_row_of_the_sheet(workbook):
    with pytest.raises(InputError, match=r"sheet 'Data', row 6 \(D\), column 'u'"):
        read_measurements(workbook(Data=[[], *TABLE, ["D", 1, "#DIV/0!"]]))


def test_a_formula_without_a_result_is_explained(workbook):
    with pytest.raises(InputError, match="formula whose result"):
        read_measurements(workbook(Data=[*TABLE, ["D", 1, "=B5/2"]]))


def test_cells_shown_as_percentages_are_relative(workbook):
    rows = [TABLE[0], ["A", 10, 0.01], ["B", 20, 0.02], ["C", 40, 0.03]]
    data = read_measurements(workbook("0.0%", Data=rows))
    assert data.uncertainties.tolist() == [0.1, 0.4, 1.2]


def test_correlations_on_another_sheet(workbook):
    path = workbook(Data=TABLE, Correlations=[["a", "b", "r"], ["A", "C", 0.5]])
    assert "book.xlsx:Correlations" in read_measurements(path).notes[1]
    for correlations in (path, f"{path}:Correlations"):
        assert read_measurements(path, correlations=correlations).correlation[0, 2] == 0.5


@pytest.mark.parametrize(
    ("name", "megabytes", "message"),
    [
        ("xl/workbook.xml", 101, "bytes when unpacked"),
        ("xl/workbook.xml", 1, "damaged workbook"),
        ("content.xml", 1, "not a workbook"),
    ],
)
def test_other_archives_are_refused(read, name, megabytes, message):
    content = io.BytesIO()
    with (
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(name, "w") as part,
    ):
        for _ in range(megabytes):
            part.write(b" " * 1_000_000)
    with pytest.raises(InputError, match=message):
        read(content.getvalue())


def rewritten(path, *replacements):
    """The workbook with pieces of its XML replaced, as other programs would write them."""
    content = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(content, "w") as target:
        for name in source.namelist():
            text = source.read(name).decode()
            for old, new in replacements:
                text = re.sub(old, new, text)
            target.writestr(name, text)
    return content.getvalue()


def marked(text, raised):
    return CellRichText(text, TextBlock(InlineFont(vertAlign="superscript"), raised))


def test_a_footnote_mark_is_no_digit_but_an_exponent_is(workbook):
    rows = [
        ["lab", "value", marked("uncertainty", "2")],
        ["A", marked("10.6", "2"), marked("1", "a")],
        ["B", marked("1.2 × 10", "2"), 2],
        ["C", marked("10", "1"), 3],
    ]
    data = read_measurements(workbook(Data=rows))
    assert (data.values.tolist(), data.uncertainties.tolist()) == ([10.6, 120, 10], [1, 2, 3])


@pytest.mark.parametrize("number_format", ["0.00_%", '0.00"%"', "0.00*%", "[Red]0.0", "0.0E+00"])
def test_other_formats_are_no_percentages(workbook, number_format):
    assert read_measurements(workbook(number_format, Data=TABLE)).uncertainties.tolist() == [
        1,
        2,
        3,
    ]


def test_a_date_is_no_value(workbook):
    rows = [
        [x, datetime.date(2020, 1, day), 1.5 * day, 1]
        for x, day in zip("ABC", (1, 5, 9), strict=True)
    ]
    data = read_measurements(workbook(Data=[["lab", "when", "mass", "u"], *rows]))
    assert data.values.tolist() == [1.5, 7.5, 13.5]


def test_a_zero_that_stands_in_for_a_result_is_refused(workbook, read):
    path = workbook(Data=[*TABLE, ["D", "=B4-4", 1]])
    zero = ("<v ?/>|<v></v>", "<v>0</v>")
    with pytest.raises(InputError, match=r"row 5.*formula whose result"):
        read(rewritten(path, zero), skip_missing=True)
    assert read(rewritten(path, zero, ('fullCalcOnLoad="1"', ""))).values[3] == 0


def test_strict_ooxml(workbook, read):
    strict = [
        ("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"),
        ("schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument"),
    ]
    assert read(rewritten(workbook(Data=TABLE), *strict)).values.tolist() == [1.234, 2.5, 4]


def test_ods(read):
    def cell(text, number=None, kind="float"):
        stored = f' o:value-type="{kind}" o:value="{number}"' if number else ""
        return f"<t:table-cell{stored}><x:p>{text}</x:p></t:table-cell>"

    gap = '<t:table-cell t:number-columns-repeated="1000"/>'
    footnote = '40<x:span x:style-name="T1">2</x:span>'
    rows = [
        cell("lab") + cell("value") + cell("u") + gap,
        cell("A") + cell("10.0", "10.04") + cell("1%", "0.01", "percentage"),
        cell("B") + cell("20", "20") + cell("2%", "0.02", "percentage"),
        cell("C") + cell(footnote) + cell("3%", "0.03", "percentage"),
    ]
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            '<o:document-content xmlns:o="office" xmlns:t="table" xmlns:x="text" xmlns:s="style">'
            '<s:style s:name="T1"><s:text-properties s:text-position="super 58%"/></s:style>'
            '<t:table t:name="Data">'
            + "".join(f"<t:table-row>{row}</t:table-row>" for row in rows)
            + f'<t:table-row t:number-rows-repeated="1048000">{gap}</t:table-row>'
            "</t:table></o:document-content>",
        )
    data = read(content.getvalue())
    assert (data.values.tolist(), data.uncertainties.tolist()) == (
        [10.04, 20, 40],
        [0.1004, 0.4, 1.2],
    )


def test_xls(read):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for i, row in enumerate([TABLE[0], ["A", 10, 0.01], ["B", 20, 0.02], ["C", 0, 0.03]]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, xlwt.easyxf(num_format_str="0%" if j == 2 else "General"))
    sheet.write_rich_text(3, 1, ["40", ("2", xlwt.easyfont("escapement superscript"))])
    book.save(content)
    data = read(content.getvalue())
    assert (data.values.tolist(), data.uncertainties.tolist()) == ([10, 20, 40], [0.1, 0.4, 1.2])


def test_dates_that_count_from_1904_are_the_dates_that_are_shown(tmp_path):
    days = [datetime.date(2020, month, 1) for month in (1, 3, 6, 7)]
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.MAC_EPOCH
    book.active.append(["lab", "value", "u", "date"])
    for row in zip("ABCD", [1, 2, 4, 3], [0.1] * 4, days, strict=True):
        book.active.append(row)
    book.save(tmp_path / "mac.xlsx")
    data = read_measurements(tmp_path / "mac.xlsx", covariate="date")
    assert data.design.covariates[0].entries == tuple(map(str, days))
