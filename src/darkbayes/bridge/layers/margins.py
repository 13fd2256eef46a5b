"""Layers for posteriors with several modes or thin curved ridges, where no smooth family fits.

Each margin is made normal by joining its quantiles with straight lines. Doing so again and again,
along the axes whose margins are least normal, is the iterative Gaussianization that Jia and Seljak
(2020) brought to bridge sampling. It is noisy, and so a last resort.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from darkbayes.bridge.transport.axes import independent_axes
from darkbayes.core.types import Floats

#: The width of the narrowest piece, in spreads, so that tied draws leave the map invertible.
_NARROWEST = 1e-6


@dataclass(frozen=True)
class MarginLayer:
    """A `Layer` that turns all rows by `frame`, and then takes each row's `knots` to the `scores`.

    It is fitted without gradients, and does not move them.
    """

    frame: Floats
    knots: Floats
    scores: Floats

    def forward(self, x: Floats, gradient: Floats | None = None) -> Floats:
        """Make the margins normal."""
        log_jacobian = np.full(x.shape[1], np.linalg.slogdet(self.frame).logabsdet)
        for row, (turned, knots) in enumerate(zip(self.frame @ x, self.knots, strict=True)):
            x[row], slope = _join(turned, knots, self.scores)
            log_jacobian += np.log(slope)
        return log_jacobian

    def inverse(self, z: Floats) -> Floats:
        """Undo `forward`."""
        log_jacobian = np.full(z.shape[1], np.linalg.slogdet(self.frame).logabsdet)
        for row, knots in enumerate(self.knots):
            z[row], slope = _join(z[row], self.scores, knots)
            log_jacobian -= np.log(slope)
        z[:] = np.linalg.solve(self.frame, z)
        return log_jacobian


def margin_layers(x: Floats, effective: float) -> Iterator[MarginLayer]:
    """Layers without end for the draws x (dim, n), the first along their own axes."""
    # As in a histogram, the best number of pieces grows with the cube root of the draws. They are
    # spaced as sin², closer in the tails.
    pieces = max(round(1.5 * effective ** (1 / 3)), 4)
    levels = np.sin(np.pi / 2 * (np.arange(pieces + 1) + 0.5) / (pieces + 1)) ** 2
    x, frame = x.copy(), np.eye(len(x))
    while True:
        knots = np.quantile(frame @ x, levels, axis=1).T + _NARROWEST * np.arange(pieces + 1)
        layer = MarginLayer(frame, knots, special.ndtri(levels))
        yield layer
        layer.forward(x)
        frame = independent_axes(x)


def _join(x: Floats, sources: Floats, images: Floats) -> tuple[Floats, Floats]:
    """The broken line through the knots, continued straight at both ends, and its slope."""
    piece = np.searchsorted(sources[1:-1], x)
    slope = (np.diff(images) / np.diff(sources))[piece]
    return images[piece] + slope * (x - sources[piece]), slope
