"""Workbooks, as a person sees them but with every digit: xlsx, ods and xls.

Three things in them change what a number means, and the usual libraries hide at least one: a
percent format, a raised footnote mark, and a formula whose result was never computed. So the two
formats that are zipped XML are read here, by the names of their tags without the namespace, which
serves Strict OOXML as well. xlrd reads the binary one.
"""

import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from decimal import Decimal
from functools import partial
from itertools import pairwise
from typing import IO, Any, TypeAlias
from xml.etree.ElementTree import Element, iterparse

from darkbayes.core.errors import InputError
from darkbayes.io.formats.grid import UNSAVED, CellGrid, Row, Typed, collect, quoted
from darkbayes.io.limits import MAX_CELLS, MAX_UNPACKED_BYTES, require_within
from darkbayes.io.parsing.notation import is_number

#: A sheet's title, whether it is hidden, and a function that reads its rows.
_Sheet: TypeAlias = tuple[str, bool, Callable[[], Iterable[Row]]]
#: A function that opens one file of an archive.
_Part: TypeAlias = Callable[[], IO[bytes]]
#: A piece of a cell's text, and whether it is raised.
_Run: TypeAlias = tuple[str, bool]

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_RAISED = str.maketrans("0123456789+-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻")
# The numbered formats of ECMA-376 that show percentages, or dates and times.
_BUILT_IN = {"9": "0%", "10": "0%"} | dict.fromkeys(map(str, [*range(14, 23), 45, 46, 47]), "d")
# Dates count days from one of these. A workbook says if it uses the second, as old Macs did.
_EPOCHS = datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)
# In a number format: quoted text, a colour or locale, and a character to print, pad or repeat.
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general', re.I)


def recognises(content: bytes) -> bool:
    """Whether `content` opens as a workbook does."""
    return content.startswith((_ZIP, _OLE))


def read(
    content: bytes, origin: str, max_rows: int
) -> tuple[dict[str, Callable[[], CellGrid]], list[str]]:
    """For each title a function that reads the sheet, and the titles of the hidden sheets."""

    def grid_of(title: str, rows: Callable[[], Iterable[Row]]) -> CellGrid:
        grid = CellGrid(f"{origin}, sheet {quoted(title)}", [], row_word="row")
        with _damage_explained(origin):
            for row in collect(rows(), origin, max_rows):
                if row.cells[0].startswith("# "):
                    grid.comments.append(Row(row.number, [row.cells[0][2:], *row.cells[1:]]))
                else:
                    grid.rows.append(row)
        return grid

    with _damage_explained(origin):
        sheets = list(_xls(content) if content.startswith(_OLE) else _zipped(content, origin))
    if not sheets:
        raise InputError(f"{origin} is not a workbook. Save the table as CSV or xlsx.")
    readers = {title: partial(grid_of, title, rows) for title, _, rows in sheets}
    return dict(readers), [title for title, hidden, _ in sheets if hidden]


@contextmanager
def _damage_explained(origin: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # A damaged part raises whatever its parser happens to raise.
        raise InputError(
            f"{origin} is a damaged workbook, or one with a password ({error}). Open it and "
            "save it again, or as CSV."
        ) from error


def _number(number: float, style: str, since_1904: bool = False) -> str:
    """A stored number as its format `style` shows it: 0.012 shown as 1.2% is "1.2%"."""
    shown, text = _LITERAL.sub("", style), Typed(repr(number).removesuffix(".0"))
    if re.search("[dmyhs]", shown, re.I):
        with suppress(OverflowError):
            moment = _EPOCHS[since_1904] + datetime.timedelta(seconds=round(number * 86_400))
            return str(moment).removesuffix(" 00:00:00")
    return Typed(f"{Decimal(text).scaleb(2):f}%") if "%" in shown else text


def _shown(runs: Iterable[_Run]) -> str:
    """Text without its footnote marks. Raised exponents, errors and mass numbers stay."""
    text = ""
    for run, raised in runs:
        if not raised:
            text += run
        elif re.search(r"[×x·*] ?10$|(?<![^\W\d_])[^\W\d_]{1,3}$|sigma$", text) or not text:
            text += run.translate(_RAISED) if re.fullmatch("[-−+]?[0-9]+", run) else ""
        elif run.startswith(("+", "-", "−")):
            text += f" {run} "
    bare = text.strip().lstrip("⁰¹²³⁴⁵⁶⁷⁸⁹")
    return bare if is_number(bare) else text.strip()


def _zipped(content: bytes, origin: str) -> Iterable[_Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile never unpacks more of a part than the size that is declared for it.
    size = sum(part.file_size for part in archive.infolist())
    require_within(size, MAX_UNPACKED_BYTES, "bytes when unpacked", origin)
    # Some programs write the names of the parts in another case, or with backslashes.
    parts = {_part_name(name): partial(archive.open, name) for name in archive.namelist()}
    for name in parts:
        if re.fullmatch(r"xl/workbook\w*\.xml", name):
            return _xlsx(parts, name)
    if {"mimetype", "content.xml"} <= parts.keys():
        return _ods(parts["content.xml"](), origin)
    return []


def _part_name(name: str) -> str:
    return name.lower().replace("\\", "/")


def _elements(stream: IO[bytes], *tags: str) -> Iterator[Element]:
    """The elements with one of `tags`, stripped of namespaces. Each is emptied after its turn."""
    for _, element in iterparse(stream):
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: text for key, text in [*element.items()][::-1]}
        if element.tag in tags:
            yield element
            element.clear()


def _xlsx(parts: Mapping[str, _Part], book: str) -> Iterator[_Sheet]:
    targets = {}  # Each part of the book, by its identifier and by its kind.
    for link in _elements(parts[f"xl/_rels/{book[3:]}.rels"](), "Relationship"):
        name = _part_name(link.attrib["Target"])
        for key in (link.attrib["Id"], link.attrib["Type"].rpartition("/")[2]):
            targets[key] = name[1:] if name.startswith("/") else f"xl/{name}"

    def part(kind: str, *tags: str) -> Iterable[Element]:
        return _elements(parts[targets[kind]](), *tags) if targets.get(kind) in parts else ()

    strings = [_xlsx_text(string) for string in part("sharedStrings", "si")]
    codes, styles = dict(_BUILT_IN), [""]
    for element in part("styles", "numFmts", "cellXfs"):
        if element.tag == "numFmts":
            codes |= {each.attrib["numFmtId"]: each.attrib["formatCode"] for each in element}
        else:
            styles = [codes.get(each.get("numFmtId", ""), "") for each in element] or styles
    switched_on = {
        name
        for settings in _elements(parts[book](), "calcPr", "workbookPr")
        for name, setting in settings.items()
        if setting in ("1", "true")
    }
    for sheet in _elements(parts[book](), "sheet"):
        rows = partial(
            _xlsx_rows, partial(part, sheet.attrib["id"], "row"), strings, styles, switched_on
        )
        yield sheet.attrib["name"], sheet.get("state", "visible") != "visible", rows


def _xlsx_text(string: Element) -> str:
    pieces = [string, *string.findall("r")]
    raised = "rPr/vertAlign[@val='superscript']"
    text = _shown((piece.findtext("t") or "", piece.find(raised) is not None) for piece in pieces)
    return text.replace("_x000D_", "")  # Excel's spelling of a carriage return.


def _xlsx_rows(
    elements: Callable[[], Iterable[Element]],
    strings: Sequence[str],
    styles: Sequence[str],
    switched_on: set[str],
) -> list[Row]:
    """The rows of a sheet. `switched_on` names the settings of the workbook that are true."""
    # Programs that cannot compute store 0 for each formula, and most ask for a recalculation.
    stale, since_1904 = "fullCalcOnLoad" in switched_on, "date1904" in switched_on
    rows, zeros, formulas, size = [Row(0, [])], [], 0, 0
    for element in elements():
        cells: list[str] = []
        for cell in element.findall("c"):
            kind, stored, text = cell.get("t", "n"), cell.findtext("v") or "", ""
            if (inline := cell.find("is")) is not None:
                text = _xlsx_text(inline)
            elif stored and kind == "n":
                style = styles[min(int(cell.get("s") or 0), len(styles) - 1)]
                text = _number(float(stored), style, since_1904)
            elif stored:
                text = strings[int(stored)] if kind == "s" else stored.strip()
                text = str(stored == "1") if kind == "b" else text
            if (has_formula := cell.find("f") is not None) and not stored and kind != "str":
                text = UNSAVED
            if text:
                letters = cell.get("r", "").rstrip("0123456789")[:3]
                place = sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(letters)))
                cells += [""] * (place - 1 - len(cells))
            if text or "r" not in cell.attrib:
                cells.append(text)
            formulas += has_formula
            zeros += [(cells, len(cells) - 1)] * (
                has_formula and kind == "n" and text in ("0", "0%")
            )
        rows.append(Row(int(element.get("r", rows[-1].number + 1)), cells))
        require_within(size := size + len(cells) + 1, MAX_CELLS, "cells", "The workbook")
    for cells, index in zeros if stale or len(zeros) == formulas > 1 else ():
        cells[index] = UNSAVED
    return rows


def _ods(stream: IO[bytes], origin: str) -> Iterator[_Sheet]:
    raised, hidden, size = set(), set(), 0
    rows: list[Row] = []
    number = 1
    for element in _elements(stream, "style", "table-row", "table"):
        if element.tag == "style":
            for each in element:
                if re.match(r"super|[1-9]", each.get("text-position", "")):
                    raised.add(element.attrib["name"])
                if each.get("display") == "false":
                    hidden.add(element.attrib["name"])
        elif element.tag == "table":
            yield element.attrib["name"], element.get("style-name") in hidden, rows.copy
            rows, number = [], 1
        else:
            cells: list[str] = []
            place, repeats = 0, int(element.get("number-rows-repeated", 1))
            for cell in element:
                count = int(cell.get("number-columns-repeated", 1))
                if text := _ods_cell(cell, raised):
                    size += (place + count - len(cells)) * repeats
                    require_within(size, MAX_CELLS, "cells", origin)
                    cells += [""] * (place - len(cells)) + [text] * count
                place += count
            rows += [Row(number + i, cells) for i in range(repeats if cells else 0)]
            number += repeats


def _ods_cell(cell: Element, raised: set[str]) -> str:
    def runs(element: Element, is_raised: bool) -> Iterator[_Run]:
        yield " " if element.tag in ("s", "tab", "line-break") else element.text or "", is_raised
        for child in element:
            yield from runs(child, is_raised or child.get("style-name") in raised)
            yield child.tail or "", is_raised

    kind = cell.get("value-type")
    text = " ".join(_shown(runs(paragraph, False)) for paragraph in cell.findall("p"))
    if "value" in cell.attrib and not text.startswith(("#", "Err:")):
        return _number(float(cell.attrib["value"]), "0%" if kind == "percentage" else "")
    if "formula" in cell.attrib and kind is None and not text:
        return UNSAVED
    return cell.get("date-value") or cell.get("boolean-value") or text


def _xls(content: bytes) -> Iterator[_Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def text_of(sheet: Any, i: int, j: int) -> str:
        cell = sheet.cell(i, j)
        style = book.xf_list[cell.xf_index]
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            code = "d" if cell.ctype == xlrd.XL_CELL_DATE else ""
            code = code or book.format_map[style.format_key].format_str or ""
            return _number(cell.value, code, bool(book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        fonts = [(0, style.font_index), *sheet.rich_text_runlist_map.get((i, j), ()), (None, 0)]
        return _shown(
            (cell.value[start:end], book.font_list[font].escapement == 1)
            for (start, font), (end, _) in pairwise(fonts)
        )

    def rows(sheet: Any) -> Iterator[Row]:
        for i in range(sheet.nrows):
            yield Row(i + 1, [text_of(sheet, i, j) for j in range(sheet.ncols)])

    for sheet in book.sheets():
        yield sheet.name, bool(sheet.visibility), partial(rows, sheet)
