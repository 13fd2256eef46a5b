"""Reading a saved result back."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any, TypeVar, overload

from darkbayes.core.errors import InputError
from darkbayes.records.codec import decode
from darkbayes.records.document import SCHEMA, Document
from darkbayes.results.completion import completed
from darkbayes.results.kinds import (
    Batch,
    Consensus,
    CrossCheck,
    IntrinsicBayesFactor,
    Sensitivity,
    Simulation,
)
from darkbayes.results.result import Result

_Kind = TypeVar("_Kind", bound=Result)

#: The class of each value of a document's "kind".
KINDS: dict[str, type[Result]] = {
    kind.kind: kind
    for kind in (IntrinsicBayesFactor, CrossCheck, Consensus, Sensitivity, Simulation, Batch)
}


@overload
def load_result(path: str | os.PathLike[str]) -> Any: ...
@overload
def load_result(path: str | os.PathLike[str], kind: type[_Kind]) -> _Kind: ...
def load_result(path: str | os.PathLike[str], kind: type[Result] = Result) -> Any:
    """Read what `--json`, `--save` or a result's `save` wrote. Nothing is computed or run again.

    Args:
        path: The JSON file, from this release or any earlier one.
        kind: The class that the result must have, such as `darkbayes.Consensus`. A type checker
            then knows its attributes.

    Returns:
        A result of the same class as the one that was saved, and equal to it.

    Raises:
        InputError: The file cannot be read, or does not hold such a result.

    Example:
        >>> import darkbayes
        >>> result = darkbayes.consensus(darkbayes.read_measurements("nist-pcb28"))
        >>> result.save("pcb28.json")
        >>> load_result("pcb28.json", darkbayes.Consensus).random_effects.concise
        '33.58(84)'
    """
    try:
        document = json.loads(Path(path).read_bytes(), parse_constant=_refuse)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}). Name a file made with --save.") from None
    if not isinstance(document, dict) or "schema" not in document:
        raise InputError(f"{path} is not a darkbayes result. Name a file made with --save.")
    if document["schema"] not in range(1, SCHEMA + 1):
        raise InputError(
            f"{path} has schema {document['schema']!r}, and this darkbayes reads up to {SCHEMA}. "
            "Upgrade darkbayes."
        )
    if str(document.get("kind")) not in KINDS:
        raise InputError(f"{path} holds no result that has a report ({', '.join(KINDS)}).")
    try:
        result = from_document(document)
        result._outline()
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        AssertionError,
        StopIteration,
    ) as error:
        raise InputError(
            f"{path} is incomplete or was edited ({type(error).__name__}: {error}). Save it again."
        ) from None
    if not isinstance(result, kind):
        raise InputError(
            f"{path} holds a result of type {type(result).__name__}, not {kind.__name__}."
        )
    return result


def from_document(document: Document) -> Result:
    """The result that `to_dict` gave this document."""
    whole = completed(document)
    if whole["kind"] == Batch.kind:
        whole["sets"] = [
            each | {"result": each["result"] and from_document(each["result"])}
            for each in whole["sets"]
        ]
    result: Result = decode(KINDS[whole["kind"]], whole)
    result.remember(document)
    return result


def _refuse(constant: str) -> None:
    raise ValueError(f"{constant} is not a number")
