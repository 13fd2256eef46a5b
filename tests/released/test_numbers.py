"""Every JSON entry of 0.1.0 is still there, with its analytic or simulated number."""

import pytest
from released import cases
from released.pins import assert_holds, condensed, departures, pinned


@pytest.mark.parametrize("name", cases.ANALYSES)
def test_the_document(name):
    assert_holds(pinned("numbers")[name], condensed(cases.document(name)))


@pytest.mark.parametrize("kind", cases.KINDS)
def test_the_frame(kind):
    assert_holds(pinned("frames")[kind], cases.frame(kind))


@pytest.mark.parametrize(
    ("change", "allowed"),
    [
        (lambda d: d.update(new_entry=1), True),
        (lambda d: d["aic"].update(new_model=1.0), True),
        (lambda d: d["data"].update(source="Other words"), True),
        (lambda d: d.pop("seed"), False),
        (lambda d: d.update(n=16.0), False),
        (lambda d: d.update(published=None), False),
        (lambda d: d.update(integration_error=None), False),
        (lambda d: d.update(average_log_ibf=d["average_log_ibf"] + 1e-9), False),
        (lambda d: d["log_ibfs"].insert(20, d["log_ibfs"].pop(21)), False),
        (lambda d: d["training_rows"].pop(), False),
    ],
)
def test_a_pin_allows_additions_and_nothing_else(change, allowed):
    changed = cases.document("ibf")
    change(changed)
    assert (not list(departures(pinned("numbers")["ibf"], condensed(changed)))) == allowed
