from decimal import Decimal

import pytest

from darkbayes.core.notation import concise


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (6.674300123, 0.000147, "6.67430(15)"),
        (829.84, 3.17, "829.8(3.2)"),
        (80433.5, 23.4, "80434(23)"),
        (80433.5, 234, "80430(230)"),
        (1.23456, 0.0997, "1.23(10)"),
        (-0.00001, 0.12, "0.00(12)"),
        (6.6743012e-11, 1.5e-15, "6.67430(15)e-11"),
        (5.97217e24, 1.3e20, "5.97217(13)e24"),
        (Decimal("429228004229873.0372"), 0.071, "429228004229873.037(71)"),
    ],
)
def test_values_are_rounded_by_their_uncertainty(value, uncertainty, text):
    assert concise(value, uncertainty) == text
