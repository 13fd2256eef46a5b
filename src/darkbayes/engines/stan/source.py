"""Stan source as text, with the files that it includes."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from darkbayes.core.errors import InputError

_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|"[^"\n]*"', re.DOTALL)
_INCLUDE_OR_SKIPPED = re.compile(
    rf'#include\s*(?:"([^"\n]*)"|<([^>\n]*)>|(\S+))|{_COMMENT_OR_STRING.pattern}', re.DOTALL
)


@dataclass(frozen=True)
class Program:
    """Stan code, with the name that messages use and the folder that `#include` searches first.

    `expanded` is the code with the included files written in, as they were when the program was
    made. It alone is compiled, so no cache can be stale and no worker needs the files.
    """

    code: str
    name: str
    folder: Path
    expanded: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "expanded", self._expand(self.code, ()))

    @classmethod
    def read(cls, path: Path) -> Program:
        """The program in a file."""
        return cls(_read(path), path.name, path.absolute().parent)

    @classmethod
    def of(cls, source: str | os.PathLike[str]) -> Program:
        """From a path, or from the code itself."""
        if isinstance(source, str) and ("{" in source or "\n" in source or "#include" in source):
            return cls(source, "the program", Path.cwd())
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"Expected Stan code or a .stan file, not {type(source).__name__}.")
        return cls.read(Path(source))

    def without_generated_quantities(self) -> Program:
        """The same log density, without a block that can only cost time or fail."""
        if (
            block := block_after(r"\bgenerated\s+quantities", blank_comments(self.expanded))
        ) is None:
            return self
        return replace(self, code=self.expanded[: block.start] + self.expanded[block.stop :])

    def _expand(self, code: str, within: tuple[Path, ...]) -> str:
        def included(match: re.Match[str]) -> str:
            if match.lastindex is None:
                return match[0]
            name = match[match.lastindex]
            places = [folder / name for folder in (self.folder, Path.cwd())]
            if (path := next((p.resolve() for p in places if p.is_file()), None)) is None:
                raise InputError(
                    f"{self.name} includes {name}, which is neither in {self.folder} nor in the "
                    "current folder."
                )
            if path in within:
                raise InputError(f"{name} includes itself, so {self.name} has no end.")
            return f"\n{self._expand(_read(path), (*within, path))}\n"

        return _INCLUDE_OR_SKIPPED.sub(included, code)


def blank_comments(code: str, *, keep_strings: bool = False) -> str:
    """`code` with spaces in place of comments and strings, so that positions stay the same."""

    def blank(match: re.Match[str]) -> str:
        return match[0] if keep_strings and match[0][0] == '"' else re.sub(r"[^\n]", " ", match[0])

    return _COMMENT_OR_STRING.sub(blank, code)


def block_after(pattern: str, code: str) -> slice | None:
    """The inside of the braces that follow `pattern`."""
    if (match := re.search(pattern + r"\s*\{", code)) is None:
        return None
    depth = 1
    for position in range(match.end(), len(code)):
        depth += (code[position] == "{") - (code[position] == "}")
        if depth == 0:
            return slice(match.end(), position)
    return None


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"Cannot read the Stan program {path}: {error.strerror}.") from None
