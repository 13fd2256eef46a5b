"""Makes a compiled Stan program keep the normalising constants that `~` and `_lupdf` drop.

Stan compiles `y ~ normal(0, 1)` to a call of `normal_lpdf` with a flag, propto, that lets it leave
out every term that does not depend on a parameter. stanli cannot be asked to ignore that flag, but
it hands out its compiled form and takes it back, so the flag is cleared there. Included files,
truncations and the user's own densities have all become plain calls by then.

The form is private to stanli. `runtime` therefore proves on a known density that this works, before
it trusts any result.
"""

from __future__ import annotations

import base64
import re

from darkbayes.core.errors import InputError

_PREFIX = "STANLI2:"

# A call is the byte 4, the kind of function, the length of its name in four bytes, the name, and
# then the flag.
_CALL_THAT_DROPS = re.compile(rb"\x04[\x00-\x03](....)(\w+_lp[dm]f)\x01", re.DOTALL)

UNKNOWN_STANLI = (
    "This version of stanli cannot be made to keep the normalising constants of a Stan program, "
    "which are part of its evidence. Install the version that darkbayes asks for, or pass a "
    "natively compiled bridgestan.StanModel with its draws."
)


def keep_constants(compiled: str) -> str:
    """`compiled` with the propto flag of every density cleared."""
    if not compiled.startswith(_PREFIX):
        raise InputError(UNKNOWN_STANLI)
    tree = _CALL_THAT_DROPS.sub(_cleared, base64.b64decode(compiled.removeprefix(_PREFIX)))
    return _PREFIX + base64.b64encode(tree).decode()


def _cleared(call: re.Match[bytes]) -> bytes:
    is_call = int.from_bytes(call[1], "little") == len(call[2])
    return call[0][:-1] + b"\x00" if is_call else call[0]
