"""The mean Xβ in a form that floats can hold without losing digits.

Years near 2000 are nearly a multiple of the intercept, and values near 4e14 that differ in the
third decimal are nearly a combination of the columns. So each column of X, and then x itself, has
its projection on the earlier columns taken out in exact arithmetic, before anything is rounded:

    X̃ = XA,    x̃ = x − Xb,    β = b + Aγ.

A is triangular with ones on its diagonal, so det A = 1, and the marginal likelihood of x̃ with the
mean X̃γ is that of x with the mean Xβ. For one mean, X̃ = 1 and b is the middle value.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from darkbayes.core.design import Design
from darkbayes.core.errors import InputError
from darkbayes.core.rank import has_full_rank, residues
from darkbayes.core.types import Floats, Ints

_Fractions: TypeAlias = NDArray[Any]

#: Decimal arithmetic that does not depend on the caller's context.
EXACT = Context(prec=120)

# A column that the earlier ones explain to this share of its length differs from them by no more
# than the rounding of the arithmetic that made it.
_COLLINEAR = 1e-13
# Each pass removes some 15 digits that x shares with the columns, and `EXACT` holds 120.
_MAX_PASSES = 9


@dataclass(frozen=True, eq=False)
class CentredMean:
    """The values and the columns of their mean, centred as above.

    Attributes:
        columns: X̃, shape (n, p).
        offsets: x̃.
        augmented: [X, x], exactly; None for one mean.
        transform: [[A, −b], [0, 1]], exactly; for one mean, b alone.
    """

    columns: Floats
    offsets: Floats
    augmented: _Fractions | None
    transform: _Fractions | Decimal

    @classmethod
    def constant(cls, offsets: Floats, origin: Decimal) -> CentredMean:
        """One mean for all values, which are `origin` + `offsets`."""
        return cls(np.ones((len(offsets), 1)), offsets, None, origin)

    @classmethod
    def of(cls, design: Design, values: Sequence[Decimal]) -> CentredMean:
        """Centre a design and its values, or say which columns are collinear."""
        rows = zip(design.exact, map(_as_written, values), strict=True)
        augmented = np.array([[*row, value] for row, value in rows])
        centred = augmented.astype(float)
        _require_independent(centred[:, :-1], design.names)
        if not has_full_rank(residues(augmented)[None])[0]:
            raise InputError(
                f"{', '.join(design.names)} fit all values exactly, so no subset can train the "
                "priors and there is no intrinsic Bayes factor. Check that no covariate repeats "
                "the values."
            )
        identity = np.eye(augmented.shape[1])
        transform = _as_fractions(identity)
        for _ in range(_MAX_PASSES):
            sizes = np.abs(centred).max(axis=0)
            r: Any = np.linalg.qr(centred / sizes, mode="r")
            if np.abs(np.triu(r, 1)).max() < 1e-3 * np.abs(r.diagonal()).min():
                break
            step = identity.copy()
            step[:-1] += (
                np.linalg.solve(r[:-1, :-1], -np.triu(r, 1)[:-1]) * sizes / sizes[:-1, None]
            )
            transform = exact_product(transform, _as_fractions(np.triu(step)))
            centred = exact_product(augmented, transform).astype(float)
        return cls(centred[:, :-1], centred[:, -1], augmented, transform)

    @property
    def coefficients(self) -> int:
        """p, the number of coefficients."""
        return self.columns.shape[1]

    def less_their_fit(self, rows: Ints) -> Floats:
        """x̃ of some rows less their own least-squares fit, subtracted exactly.

        Any contrast of the result is that of x, with all its digits even if it is nearly 0.
        """
        assert self.augmented is not None
        assert not isinstance(self.transform, Decimal)
        fit = np.linalg.lstsq(self.columns[rows], self.offsets[rows])[0]
        weights = exact_product(self.transform, _as_fractions(np.append(-fit, 1)[:, None]))
        return exact_product(self.augmented[rows], weights)[:, 0].astype(float)

    def combinations(
        self, rows: Sequence[Sequence[Fraction | int]]
    ) -> tuple[list[Decimal], Floats]:
        """Each cᵀβ, for c in `rows`, as an exact origin cᵀb and the weights Aᵀc of γ."""
        if isinstance(self.transform, Decimal):  # the one mean itself is all there is
            return [self.transform], np.ones((1, 1))
        product = exact_product(np.array(rows, dtype=object), self.transform[:-1])
        origins = [EXACT.divide(-f.numerator, f.denominator) for f in product[:, -1]]
        return origins, product[:, :-1].astype(float)


def exact_product(left: _Fractions, right: _Fractions) -> _Fractions:
    """A product of matrices of fractions, done in whole numbers, which is many times faster."""
    (first, over_first), (second, over_second) = _whole(left), _whole(right)
    return np.asarray(np.frompyfunc(Fraction, 2, 1)(first @ second, over_first * over_second))


def _whole(matrix: _Fractions) -> tuple[NDArray[Any], int]:
    denominator = math.lcm(*{entry.denominator for entry in matrix.flat})
    whole = [entry.numerator * (denominator // entry.denominator) for entry in matrix.flat]
    return np.array(whole, dtype=object).reshape(matrix.shape), denominator


def _as_fractions(matrix: Floats) -> _Fractions:
    return np.asarray(np.frompyfunc(Fraction, 1, 1)(matrix))


def _as_written(value: Decimal) -> Fraction:
    """A value that was a float stands for its shortest decimal: 0.1, 0.2 and 0.3 lie on a line."""
    number = float(value)
    return Fraction(repr(number)) if Decimal(number) == value else Fraction(value)


def _require_independent(matrix: Floats, names: Sequence[str]) -> None:
    lengths = np.linalg.norm(matrix, axis=0)
    if not lengths.all():
        raise InputError(
            f"The covariate {names[lengths.argmin()]} is 0 in every row. Leave it out."
        )
    r: Any = np.linalg.qr(matrix / lengths, mode="r")
    for k in range(1, len(names)):
        shares = np.abs(np.linalg.solve(r[:k, :k], r[:k, k]))
        if abs(r[k, k]) <= _COLLINEAR * shares.sum():
            others = [names[j] for j in np.flatnonzero(shares > 1e-6 * shares.max()).tolist()]
            raise InputError(
                f"The covariates are collinear: {names[k]} is a combination of "
                f"{', '.join(others)}, so their coefficients cannot be told apart. Leave one of "
                "them out; --no-intercept leaves out the intercept."
            )
