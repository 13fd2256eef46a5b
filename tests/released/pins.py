"""How a value of release 0.1.0 is written down, and how today's value is held against it.

A pin is JSON in the shape of the value. Today's value may have more entries than its pin, but
none fewer. Where wording or digits are free to improve, the pin holds only the type.
"""

import json
import math
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parent

# The manual promises log marginals to 1e-10. The absolute bound serves differences of logs that
# are near zero. Both are far below the step of any count or share, so those are held exactly.
RELATIVE, ABSOLUTE = 1e-10, 1e-11

# These rest on the place of a maximum, which rounding fixes only to about its square root.
AT_A_MAXIMUM, LOOSER = ("reml", "expected_log_ibf"), 1e-6

# The release found the quantiles of τ from a spline, which errs by 1e-9 in the density at the ends
# of its curve. tests/analytic/test_consensus.py holds today's to their closed form.
FROM_A_SPLINE, SPLINE_ERROR = "/tau/density/", 1e-8

TYPES = {"<number>": (int, float), "<text>": str, "<list>": list, "<flag>": bool, "<map>": dict}

#: Entries that hold prose, versions or estimates of an error.
FREE = {"darkbayes", "notes", "source", "description", "not_computed", "integration_error"}
FREE |= {"versions", "doubts", "stan_programs"}

#: Entries of an engine that depend on the draws.
SAMPLED = {
    *("estimate", "estimate_offset", "mcse", "z", "z_limit", "share_below", "share_mcse"),
    *("r_hat", "ess", "draws", "divergences", "repeated", "largest_r_hat", "smallest_ess"),
    *("mean_difference", "largest_difference", "largest_abs_z", "z_standard_deviation"),
    *("median_log_ibf", "empirical_probability"),
}

#: Lists that grow with each new prior, criterion or bundled set, and what identifies a row.
GROWING = {
    "by_prior": ("prior",),
    "by_scale": ("prior",),
    "reversals": ("kind", "prior", "criterion", "label", "multiple"),
    "datasets": ("name",),
}

# Of a longer list the pin keeps the length, this many spread elements and, of numbers, a sum.
KEPT, LONGEST = 3, 6

#: Lists that are pinned whole, however long.
WHOLE = ("table", "leave_one_out", "posterior_quantiles")


@cache
def pinned(name):
    """The pins in `name`.json."""
    return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def condensed(value, key=None, free=FREE):
    """`value`, which is plain JSON, in the form of a pin."""
    if key in free and value is not None:
        return next(mark for mark, kinds in reversed(TYPES.items()) if isinstance(value, kinds))
    if isinstance(value, dict):
        free = free | SAMPLED if key == "engines" else free
        return {name: condensed(entry, name, free) for name, entry in value.items()}
    if not isinstance(value, list):
        return value
    if key in GROWING:
        return {
            " ".join(str(row[name]) for name in GROWING[key] if row.get(name)): condensed(row)
            for row in value
        }
    if len(value) <= LONGEST or key in WHOLE:
        return [condensed(element, None, free) for element in value]
    places = [i * (len(value) - 1) // (KEPT - 1) for i in range(KEPT)]
    kept = {f"[{i}]": condensed(value[i], None, free) for i in places}
    return {"length": len(value), **kept, "weighted sum": _weighted_sum(value)}


def _weighted_sum(value):
    """One number that moves with any number in nested lists, and with their order."""
    if isinstance(value, list):
        return sum(_weighted_sum(v) * (1 + i / len(value)) for i, v in enumerate(value))
    return abs(value) if isinstance(value, int | float) else 0


def departures(pin, found, path=""):
    """Each place at which `found` lacks or changes something in `pin`."""
    if isinstance(pin, dict) and isinstance(found, dict):
        for key in pin:
            if key in found:
                yield from departures(pin[key], found[key], f"{path}/{key}")
            else:
                yield f"{path}/{key} is missing"
    elif isinstance(pin, list) and isinstance(found, list) and len(pin) == len(found):
        for i, pair in enumerate(zip(pin, found, strict=True)):
            yield from departures(*pair, f"{path}[{i}]")
    elif not _same(pin, found, path):
        yield f"{path} was {pin!r:.200} and is {found!r:.200}"


def _same(pin, found, path):
    if type(pin) is float and type(found) in (int, float):
        if any(name in path for name in AT_A_MAXIMUM):
            return math.isclose(pin, found, rel_tol=LOOSER, abs_tol=LOOSER / 100)
        if FROM_A_SPLINE in path:
            return math.isclose(pin, found, rel_tol=SPLINE_ERROR)
        return math.isclose(pin, found, rel_tol=RELATIVE, abs_tol=ABSOLUTE)
    return type(pin) is type(found) and pin == found


def assert_holds(pin, found):
    """Fail with every departure of `found` from `pin`."""
    lost = list(departures(pin, found))
    assert not lost, "\n".join(lost)
