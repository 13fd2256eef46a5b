"""What the browser sends, as arguments for the library."""

import base64
import io
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from darkbayes import datasets
from darkbayes.core.choices import names_a_file
from darkbayes.core.errors import InputError
from darkbayes.io.effects import EFFECTS
from darkbayes.io.options import DECLARED, ReadingOptions
from darkbayes.io.refusal import Remedy, flag
from darkbayes.io.table import DataTable
from darkbayes.models import PAPER_MODELS

#: What a column can be set to, by the keyword of `read_measurements` that does so.
ROLES = {
    "label": "label",
    "value": "value",
    "uncertainty": "uncertainty",
    "variance": "variance",
    "lower": "lower limit",
    "upper": "upper limit",
    "dof": "degrees of freedom",
    "group": "groups (a covariate)",
}
#: The reading options that have a plain field. The others have controls of their own.
FIELDS = [key for key in DECLARED if key not in {*ROLES, "correlations", "covariate", "exclude"}]
#: The files that the command and the Python would read in place of what was pasted.
PASTED, PASTED_CORRELATIONS = "pasted.txt", "correlations.txt"


@dataclass(frozen=True)
class Form:
    """The values of each field by its name. That of a column's role is "role:" and the column."""

    fields: Mapping[str, list[str]]

    @classmethod
    def of(cls, entries: Any) -> "Form":
        """From pairs of a name and a value."""
        fields = defaultdict(list)
        for name, value in entries:
            if not (isinstance(name, str) and isinstance(value, str)):
                raise TypeError("A form holds only text.")
            fields[name].append(value)
        return cls(dict(fields))

    def all(self, name: str) -> list[str]:
        """The values of a group of boxes."""
        return self.fields.get(name, [])

    def text(self, name: str) -> str:
        """The value of a single field, or nothing."""
        return next(iter(self.all(name)), "")

    @property
    def origin(self) -> str:
        """What messages call the data, and the DATA of the command."""
        names = {"bundled": self.text("set"), "pasted": PASTED}
        return names.get(self.text("source"), self.text("file-name"))

    def source(self) -> Any:
        """The data for the reader: a bundled set or an open file, and never a path."""
        if self.text("source") == "bundled":
            return datasets.load(self.origin)
        if self.text("source") == "pasted":
            if not self.text("text").strip():
                raise InputError("Paste a table, with a value and its uncertainty in each row.")
            return _open_file(self.text("text").encode(errors="replace"), PASTED)
        if not self.origin:
            raise InputError("Choose a file, or drop one on this page.")
        try:
            return _open_file(base64.b64decode(self.text("file")), self.origin)
        except ValueError:
            raise InputError("The file did not arrive whole. Choose it again.") from None

    def roles(self) -> dict[str, str]:
        """What a column can be set to, with the raw data that the chosen effect size needs."""
        effect = EFFECTS.get(self.text("effect"))
        return ROLES | {role: role for group in (effect.needs if effect else ()) for role in group}

    def reading(self, table: DataTable | None = None) -> dict[str, Any]:
        """The keywords of `read_measurements`, with the roles that were set for `table`."""
        options = {key: self._setting(key) for key in FIELDS if self.text(key).strip()}
        for name in map(table.name_for, table.columns) if table else ():
            if (role := self.text(f"role:{name}")) not in self.roles():
                continue
            if role not in ROLES:
                options.setdefault("raw", []).append(f"{role}={name}")
            elif DECLARED[role]["kind"] is not str:
                options.setdefault(role, []).append(name)
            elif options.setdefault(role, name) != name:
                raise InputError(f"Two columns are set to “{ROLES[role]}”. Change one of them.")
        return options

    def options(self, keywords: Mapping[str, Any]) -> ReadingOptions:
        """`keywords`, with the pasted correlations as an open file."""
        pasted = self.text("correlations").encode(errors="replace")
        matrix = _open_file(pasted, PASTED_CORRELATIONS) if pasted.strip() else None
        return ReadingOptions(**keywords, correlations=matrix)

    def modelling(self) -> dict[str, Any]:
        """The keywords that `consensus` and `cross_check` share, where they are not the default."""
        prior, models = self.text("prior") or "reference", self.all("model")
        own = [self.text(field).strip() for field in ("prior-ls", "prior-re")]
        if any(map(names_a_file, [prior, *own, *models])):
            raise InputError(
                "This page runs no file. For a prior or model of your own, use the command line."
            )
        each = {m.name: choice or prior for m, choice in zip(PAPER_MODELS, own, strict=True)}
        keywords = {
            "models": models,
            "use_dof": bool(self.text("use-dof")),
            "prior": each if any(own) else prior != "reference" and prior,
        }
        chosen: dict[str, Any] = {key: setting for key, setting in keywords.items() if setting}
        return chosen | ({"pairs": self._number("pairs", int)} if self.text("pairs") else {})

    def _setting(self, keyword: str) -> Any:
        kind, text = DECLARED[keyword]["kind"], self.text(keyword).strip()
        if kind is bool:
            return text == "yes"
        if kind is float:
            return self._number(keyword, float)
        return text if kind is str else re.split(r"\s*\n\s*", text)

    def _number(self, name: str, kind: type) -> Any:
        try:
            return kind(self.text(name))
        except ValueError:
            wanted = "a whole number" if kind is int else "a number"
            raise InputError(f"{flag(name)} is “{self.text(name)}”. Give {wanted}.") from None


def fields_for(remedy: Remedy) -> dict[str, str]:
    """The fields to set, and their values, in order to follow a remedy of the reader."""
    fields: dict[str, str] = {}
    for keyword, setting in remedy.options.items():
        texts = [str(each) for each in (setting if isinstance(setting, list) else [setting])]
        if keyword in ROLES:
            fields |= {f"role:{column}": keyword for column in texts}
        elif isinstance(setting, bool):
            fields[keyword] = "yes" if setting else "no"
        else:
            fields[keyword] = "\n".join(texts)
    return fields


def _open_file(content: bytes, name: str) -> io.BytesIO:
    file = io.BytesIO(content)
    file.name = name
    return file
