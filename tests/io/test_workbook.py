import io
import zipfile

import openpyxl
import pytest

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
