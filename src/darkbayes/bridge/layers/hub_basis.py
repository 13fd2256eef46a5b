"""The functions φ(h) of the hubs, of which the other coordinates' shifts and scales are sums."""

from __future__ import annotations

import numpy as np

from darkbayes.core.types import Floats, Ints

#: Where the bends of a hub lie, in standard deviations, in the order in which they are added.
_KNOTS = 0.0, -1.5, 1.5


class HubBasis:
    """Functions of the hubs, orthonormal over the training draws, the most useful first.

    They are 1, each hub, one bend of each, the products of two hubs, two more bends, and the
    products of a hub and another's bend. A bend is the hyperbola √(1 + (h − knot)²). It is straight
    far out, so a funnel goes on narrowing beyond the draws as it did at their edge.

    Args:
        x: The training draws, (dim, n).
        hubs: The rows that are hubs.
        most: The most functions to keep, apart from those that are `linear`.

    Attributes:
        linear: The number of leading functions that span 1 and the hubs.
        size: The number of functions.
    """

    def __init__(self, x: Floats, hubs: Ints, most: int) -> None:
        self.hubs, self.linear = hubs, len(hubs) + 1
        self._most = max(most, self.linear)
        self._centre = x[hubs].mean(axis=1, keepdims=True)
        self._spread = x[hubs].std(axis=1, keepdims=True)
        raw = self._raw(x)
        gram = raw @ raw.T / raw.shape[1]
        # The ridge keeps a function that the earlier ones nearly span from being magnified.
        ridge = 1e-6 * np.diag(gram.diagonal())
        self._whitener = np.linalg.inv(np.linalg.cholesky(gram + ridge))
        self.size = len(raw)

    def __call__(self, x: Floats) -> Floats:
        """The functions at points (dim, n), one a row."""
        return self._whitener @ self._raw(x)

    def _raw(self, x: Floats) -> Floats:
        h = (x[self.hubs] - self._centre) / self._spread
        bends = [np.hypot(1, h - knot) for knot in _KNOTS]
        later, earlier = np.tril_indices(len(h), k=-1)
        blocks = [np.ones((1, x.shape[1])), h, bends[0], h[later] * h[earlier], *bends[1:]]
        blocks += [h[later] * bends[0][earlier], h[earlier] * bends[0][later]]
        return np.concatenate(blocks)[: self._most]
