"""The content of a file or a stream, and its bytes as text."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from darkbayes.core.errors import InputError
from darkbayes.io.limits import MAX_BYTES, MAX_LINE_LENGTH, require_within
from darkbayes.io.refusal import option

# UTF-32 comes first: its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "compressed",
    b"PAR1": "a Parquet file",
    b"\x89PNG": "a picture",
    b"\x89HDF": "an HDF5 file",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "cp950", "gb18030"]


@dataclass(frozen=True)
class RawInput:
    """What was read, the name by which messages call it, and its path if it has one."""

    content: bytes | str
    origin: str
    path: Path | None = None


def load(source: str | os.PathLike[str] | IO[Any]) -> RawInput:
    """Read a path, "-" for standard input, or an open file."""
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe a table in, or name a file.")
        return _drain(getattr(sys.stdin, "buffer", sys.stdin), "standard input")
    if not isinstance(source, str | os.PathLike):
        name = getattr(source, "name", None)
        return _drain(source, name if isinstance(name, str) else "the open file")
    origin = os.fspath(source)
    try:
        path = Path(os.path.expanduser(origin))  # noqa: PTH111 (Path's raises on unknown users)
        if path.is_dir():
            raise InputError(f"{origin} is a folder. Name a file in it.")
        require_within(path.stat().st_size, MAX_BYTES, "bytes", origin)
        with path.open("rb") as stream:
            return _drain(stream, origin, path)
    except OSError as error:
        raise InputError(f"Cannot read {origin}: {error.strerror}. Check the path.") from None


def _drain(stream: IO[Any], origin: str, path: Path | None = None) -> RawInput:
    try:
        content = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {origin}: {error}. Pass its path instead.") from None
    require_within(len(content), MAX_BYTES, "bytes", origin)
    return RawInput(content, origin, path)


def decode(source: RawInput, encoding: str | None) -> tuple[str, list[str]]:
    """The text of `source`, and a remark if its encoding had to be guessed."""
    text, guess = source.content, None
    if isinstance(text, bytes):
        text, guess = _decode(text, _marked_encoding(text) or encoding, source.origin)
    start = text[:4096]
    if len(re.findall("[\x00-\x08\x0e-\x19]", start)) > max(4, len(start) // 20):
        raise InputError(f"{source.origin} is not text. Save the table as CSV or xlsx.")
    remark = (
        f"{source.origin} is not UTF-8; its encoding was guessed to be {guess}. If labels look "
        f"wrong, name it with {option('encoding')}."
    )
    return text.replace("\ufeff", "").replace("\x00", "").rstrip("\x1a"), [remark] if guess else []


def numbered_lines(text: str, origin: str) -> Iterator[tuple[int, str]]:
    """Each line with its end, whatever that is, numbered as an editor does."""
    for number, line in enumerate(io.StringIO(text, newline=""), 1):
        require_within(len(line), MAX_LINE_LENGTH, "characters in a line", origin)
        yield number, line


def _decode(content: bytes, encoding: str | None, origin: str) -> tuple[str, str | None]:
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"{origin} is {kind}. Save the table as CSV or xlsx.")
    try:
        return content.decode(encoding or "utf-8"), None
    except LookupError:
        raise InputError(
            f"{option('encoding')} is {encoding!r}, which is no text encoding. Name one such as "
            "utf-8, cp1252 or shift_jis."
        ) from None
    except UnicodeError:
        if encoding is None:
            return _guess(content)
        raise InputError(
            f"{origin} is not valid {encoding}. Save it as UTF-8, or name its encoding with "
            f"{option('encoding')}."
        ) from None


def _marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for encoding, zeros, others in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[zeros::2].count(0) > len(start) / 4 > 4 * start[others::2].count(0):
            return encoding
    return None


def _guess(content: bytes) -> tuple[str, str]:
    """Text that is not valid UTF-8, and the encoding that it was taken to be in."""
    # A ± that takes two bytes tells the code page, and a wrong guess would spoil the numbers.
    for encoding in _CODE_PAGES:
        sign = "±".encode(encoding)
        if len(sign) > 1 and re.search(rb"[0-9] ?" + re.escape(sign) + rb" ?[0-9]", content):
            return content.decode(encoding, "replace"), encoding
    escaped = content.decode("utf-8", "surrogateescape")
    strays = re.findall("[\udc80-\udcff]+", escaped)
    # An accent or a ± here and there is too little for a detector, and is Western nearly always.
    if not re.search(rb"[\x80-\xff]{3}", content) or (
        all(len(run) == 1 for run in strays) and len(strays) < 3
    ):
        western = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return escaped.translate(western), "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff][\x40-\xff ]*", content[:1_000_000]))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    encoding = best.encoding if best else "cp1252"
    return content.decode(encoding, "replace"), encoding
