"""Makes a compiled Stan program keep the normalising constants that `~` and `_lupdf` drop.

Stan compiles `y ~ normal(0, 1)` to a call of `normal_lpdf` with a flag, propto, that lets it leave
out every term that does not depend on a parameter. stanli cannot be asked to ignore that flag, but
it hands out its compiled form and takes it back, so the flag is cleared there. Included files,
truncations and the user's own densities have all become plain calls by then.

Stan also labels the term that `T[,]` adds as an integer. C++ never reads that label, but stanli
does, and for a vector it cuts off the term's fraction. That label is corrected too.

The form is private to stanli. `runtime` therefore proves on a known density that this works, before
it trusts any result.
"""

from __future__ import annotations

import base64
import io
import re
from typing import NamedTuple

from darkbayes.core.errors import InputError

_PREFIX = "STANLI2:"

# A call is the byte 4, the kind of function, the length of its name in four bytes, the name, and
# then the flag.
_CALL_THAT_DROPS = re.compile(rb"\x04[\x00-\x03](....)(\w+_lp[dm]f)\x01", re.DOTALL)

# `target += -…`, which is how a truncation begins. The match is empty, and stands before the minus.
_SUBTRACTED = re.compile(rb"(?<=\x02)(?=\x04\x00\x08\x00\x00\x00PMinus__)")

# An expression is a tag, its content, and then its type: a name, the depth of its arrays, the kind
# of its elements, whether it is free of parameters, whether it was promoted, and a text.
_VARIABLE, _INTEGER, _REAL, _STRING, _CALL, _UNSUPPORTED = 0, 1, 2, 3, 4, 10
_INTEGER_TYPE, _REAL_TYPE = b"\x04\x00\x00\x00UInt\x00\x01", b"\x05\x00\x00\x00UReal\x00\x02"
_PROBABILITIES = (b"_lcdf", b"_lccdf", b"_lpmf")
_ARITHMETIC = (b"Minus__", b"Plus__", b"Times__", b"log_diff_exp", b"log_sum_exp")

UNKNOWN_STANLI = (
    "This version of stanli cannot be made to keep the normalising constants of a Stan program, "
    "which are part of its evidence. Install the version that darkbayes asks for, or pass a "
    "natively compiled bridgestan.StanModel with its draws."
)


def keep_constants(compiled: str) -> str:
    """`compiled` with the propto flag of every density cleared, and every truncation real."""
    if not compiled.startswith(_PREFIX):
        raise InputError(UNKNOWN_STANLI)
    tree = _CALL_THAT_DROPS.sub(_cleared, base64.b64decode(compiled.removeprefix(_PREFIX)))
    for match in reversed(list(_SUBTRACTED.finditer(tree))):
        stream = io.BytesIO(tree)
        stream.seek(match.start())
        tree = tree[: match.start()] + _relabelled(stream).encoded + stream.read()
    return _PREFIX + base64.b64encode(tree).decode()


def _cleared(call: re.Match[bytes]) -> bytes:
    is_call = int.from_bytes(call[1], "little") == len(call[2])
    return call[0][:-1] + b"\x00" if is_call else call[0]


class _Expression(NamedTuple):
    encoded: bytes
    is_real: bool
    is_data: bool


def _relabelled(stream: io.BytesIO) -> _Expression:
    """The next expression, in which a log probability is real, and so is arithmetic on reals."""

    def sized() -> bytes:
        length = stream.read(4)
        return length + stream.read(int.from_bytes(length, "little"))

    encoded, name, arguments = stream.read(1), b"", []
    tag = encoded[0]
    if tag in (_VARIABLE, _STRING):
        encoded += sized()
    elif tag in (_INTEGER, _REAL):
        encoded += stream.read(4 if tag == _INTEGER else 8)
    elif tag != _UNSUPPORTED:
        if tag == _CALL:
            encoded += stream.read(1) + (name := sized()) + stream.read(1)
        encoded += (count := stream.read(4))
        arguments = [_relabelled(stream) for _ in range(int.from_bytes(count, "little"))]
        encoded += b"".join(argument.encoded for argument in arguments)
    label, is_data, rest = (
        sized() + stream.read(2),
        stream.read(1) == b"\x01",
        stream.read(1) + sized(),
    )
    on_reals = name.endswith(_ARITHMETIC) and any(argument.is_real for argument in arguments)
    if label == _INTEGER_TYPE and (on_reals or name.endswith(_PROBABILITIES)):
        label, is_data = _REAL_TYPE, all(argument.is_data for argument in arguments)
    return _Expression(encoded + label + bytes([is_data]) + rest, label == _REAL_TYPE, is_data)
