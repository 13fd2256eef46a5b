"""The draws that a layer is fitted to, and what every layer can do."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, Protocol, cast

import numpy as np

from darkbayes.core.types import Floats


class TrainingDraws(NamedTuple):
    """Draws, one a column, as the layers so far have left them.

    Attributes:
        x: (dim, n).
        gradient: That of their log density, (dim, n), if it is known. The rows of the hubs are
            not kept up to date, and no layer reads them.
        effective: How many independent draws they are worth.
    """

    x: Floats
    gradient: Floats | None
    effective: float

    def pushed(self, layers: Iterable[Layer]) -> TrainingDraws:
        """A copy that has passed through the `layers`."""
        x, gradient = self.x.copy(), None if self.gradient is None else self.gradient.copy()
        for layer in layers:
            layer.forward(x, gradient)
        return TrainingDraws(x, gradient, self.effective)


class ValuedDraws(NamedTuple):
    """Draws (dim, n), and log p at each."""

    x: Floats
    log_p: Floats


class Layer(Protocol):
    """An invertible map that changes some rows of points (dim, n) in place, given the hubs.

    Both directions return log |det| of the forward map, one value a point.
    """

    def forward(self, x: Floats, gradient: Floats | None = None) -> Floats:
        """Move `x` towards a standard normal, and make `gradient` that of the moved density."""

    def inverse(self, z: Floats) -> Floats:
        """Undo `forward`."""


def single_precision(values: Floats) -> Floats:
    """In single precision, which halves the time of a fit. A finished layer runs in double."""
    return cast(Floats, values.astype(np.float32))
