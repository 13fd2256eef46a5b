"""Linear frames in which a posterior may be simpler than in its own coordinates."""

from __future__ import annotations

import numpy as np

from darkbayes.core.types import Floats

#: The steps of the two iterations. A frame is only a start, which the refinement turns further.
_ROTATIONS, _POWER_STEPS = 12, 6

#: The weight of tanh s against s tanh s. Stein's departure for a heavy tail is the smaller number.
_TAIL_WEIGHT = 4


def whitening(x: Floats) -> Floats:
    """Σ^(−1/2), the whitening that stays closest to the coordinates of the points (dim, n)."""
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(x)))
    return (directions / np.sqrt(np.maximum(variances, np.spacing(variances[-1])))) @ directions.T


def independent_axes(x: Floats) -> Floats:
    """The frame whose margins are least normal, by the symmetric FastICA iteration.

    Each axis w moves to E[y g(wᵀy)] − E[g′(wᵀy)] w for the whitened points y. Here g combines
    tanh s, which responds to tails, and s tanh s, which responds to skewness, each in proportion
    to the departure from Stein's identity E[s g(s)] = E[g′(s)] that it finds.
    """
    white = whitening(x)
    y = (white @ (x - x.mean(axis=1, keepdims=True))).astype(np.float32)
    rotation = np.eye(len(x), dtype=np.float32)
    for _ in range(_ROTATIONS):
        s = rotation @ y
        tanh = np.tanh(s)
        sech2 = 1 - tanh * tanh
        pull, drag = np.zeros_like(s), np.zeros_like(s[:, :1])
        for weight, g, slope in ((_TAIL_WEIGHT, tanh, sech2), (1, s * tanh, tanh + s * sech2)):
            mean_slope = slope.mean(axis=1, keepdims=True)
            departure = weight * ((s * g).mean(axis=1, keepdims=True) - mean_slope)
            pull += departure * g
            drag += departure * mean_slope
        left, _, right = np.linalg.svd(pull @ y.T / y.shape[1] - drag * rotation)
        rotation = left @ right
    return rotation @ white


def curvature_axes(x: Floats) -> Floats:
    """The principal axes of the third moments: eigenvectors of Σ_kl T_ikl T_jkl, T = E[y⊗y⊗y].

    They find the axes of a banana or a funnel, whose margins are dependent in every frame.
    """
    white = whitening(x)
    y = white @ (x - x.mean(axis=1, keepdims=True))
    y /= np.sqrt(1 + (y * y).mean(axis=0) / 4)  # far points are held to 2 spreads, or they decide
    y = whitening(y) @ (y - y.mean(axis=1, keepdims=True))
    moments = np.stack([((y * row) @ y.T).ravel() for row in y])
    return np.linalg.eigh(moments @ moments.T).eigenvectors.T[::-1] @ white


def skew_axes(x: Floats, log_p: Floats) -> Floats:
    """A whitened frame whose first axis is the one along which log p departs most from a normal.

    In many dimensions this finds one oblique skewed direction, which third moments lose in noise.
    """
    white = whitening(x)
    y = white @ (x - x.mean(axis=1, keepdims=True))
    departure = log_p + (y * y).sum(axis=0) / 2
    departure = np.tanh((departure - np.median(departure)) / 2)
    departure -= departure.mean()
    axis = y @ departure
    for _ in range(_POWER_STEPS):  # towards the largest covariance with the cubic s³ − 3s
        s = axis @ y / np.linalg.norm(axis)
        axis = y @ (departure * (s * s - 1))
    return np.linalg.qr(np.nan_to_num(axis)[:, None], mode="complete").Q.T @ white
