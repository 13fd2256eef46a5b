"""A first map, from quantiles and regressions, and the choice of the parameters to refine."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np

from darkbayes.bridge.quantiles import QuantileShape, quantile_shape
from darkbayes.bridge.transport import axes, student
from darkbayes.bridge.transport.dependence import Dependence, causal_order, measure_dependence
from darkbayes.bridge.transport.features import FeatureDictionary
from darkbayes.bridge.transport.regressions import conditionals, linear_part
from darkbayes.bridge.transport.sinh_arcsinh import LOG_POWER, SKEW, SinhArcsinh
from darkbayes.bridge.transport.triangular import (
    FreeEntries,
    MapParameters,
    MappedPoints,
    TransportMap,
)
from darkbayes.core.types import Bools, Floats

#: Up to this dimension every linear coefficient and every shape parameter is refined directly.
FEW_DIMENSIONS = 12

#: The values of ξ = 1/ν to try, each about twice the one before.
_TAILS = (student.LIGHTEST, 0.02, 0.05, 0.1, 0.2, 0.33, 0.6)
_COLLINEAR = 1e-3  # the smallest eigenvalue of a correlation matrix that single precision bears
_HEAVY = 0.08  # an excess in the tails about that of a Student t with 6 degrees of freedom
_MARGIN = 0.1  # by which another frame must beat the posterior's own coordinates

#: No other frame is tried if the misfit is within this of the noise of a perfect family, which is
#: that of its parameters: about three a coordinate, or 0.6 dim if A is dense.
_CLOSE, _SPARSE_PARAMETERS, _DENSE_PARAMETERS = 0.05, 3, 0.6

#: The points for each dimension that four shape parameters need, and that two or a dense M need.
_FOR_ALL_SHAPES, _FOR_TWO_SHAPES = 100, 25

#: Added to the misfit in the loss. The refinement soon removes so little, whatever the start.
_REMOVABLE = 0.03

#: The variance of the quantile skewness of n normal points is about 4/n. A skewness is half trusted
#: where its square is about twice that.
_SKEW_NOISE = 9

#: First-order relations, which the refinement corrects: the spread of a Student t is 1 + 0.55 ξ;
#: a skewness is removed by ε = −0.9 times it, and an excess in the tails by log δ = −2.5 times it,
#: which narrows the bulk by a sixth of that.
_SPREAD_PER_XI, _EPS_PER_SKEW, _POWER_PER_TAILS, _POWER_PER_SPREAD = 0.55, -0.9, -2.5, 6

#: The range in which those relations hold, for ε and for log δ.
_EPS_RANGE, _POWER_RANGE = (-1.5, 1.5), (-1, 0.3)


@dataclass(frozen=True)
class FirstMap:
    """A map to refine.

    Attributes:
        map: The map.
        u: The training points in its frame, in single precision.
        free: The parameters to refine directly.
        dense: Whether M has too many entries for that, and is refined as an operator.
        coupled: Whether any coordinate was found to depend on another.
        misfit: The variance of log(p/q) over the training points.
        loss: The mean of log(p/q) plus half the log of that variance; lower is better.
    """

    map: TransportMap
    u: Floats
    free: FreeEntries
    dense: bool
    coupled: bool
    misfit: float
    loss: float


def best_first_map(x: Floats, log_p: Floats, effective: float) -> FirstMap:
    """The best of a few first maps for the points x (dim, n), which are worth `effective`.

    The posterior's own coordinates come first. If they fit badly, the rivals are rotated frames,
    and the same coordinates with the margins straightened first (a copula).
    """
    dim = len(x)
    collinear = dim > 1 and np.linalg.eigvalsh(np.corrcoef(x))[0] < _COLLINEAR
    frame = axes.whitening(x) if collinear else np.eye(dim)
    own = _start(x, log_p, effective, frame)
    noise = (_DENSE_PARAMETERS * dim if own.dense else _SPARSE_PARAMETERS) * dim / effective
    if dim == 1 or own.misfit < _CLOSE + noise:
        return own
    few = dim <= FEW_DIMENSIONS
    frames = [axes.curvature_axes(x) if few else axes.skew_axes(x, log_p)]
    rivals = []
    if own.coupled or collinear:
        frames.append(axes.independent_axes(x))
        rivals.append(_start(x, log_p, effective, frame, copula=True))
    rivals += [_start(x, log_p, effective, turned, rotated=True) for turned in frames]
    rival = min(rivals, key=lambda start: start.loss)
    return rival if rival.loss < own.loss - _MARGIN else own


def _start(
    x: Floats,
    log_p: Floats,
    effective: float,
    frame: Floats,
    *,
    copula: bool = False,
    rotated: bool = False,
) -> FirstMap:
    dim, n = x.shape
    turned = frame @ x
    centre, spread, skew, tails = quantile_shape(turned)
    # Single precision halves the time of the fit. The finished map is evaluated in double.
    u = cast(Floats, ((turned - centre[:, None]) / spread[:, None]).astype(np.float32))
    features = FeatureDictionary(u)
    margins = np.zeros((4, dim))
    if copula:
        margins[SKEW], margins[LOG_POWER] = _unskew(skew), _lighten(tails)
        dependence = Dependence(np.zeros((dim, dim)), np.zeros((dim, dim)))
    else:
        dependence = measure_dependence(u, features.basis, effective)
    order = causal_order(dependence)
    u, features, dependence = u[order], features.reordered(order), dependence.reordered(order)

    a = SinhArcsinh(margins, u).value.astype(np.float64)
    linear, significant, dense = linear_part(a, effective)
    scaled_frame = (frame / spread[:, None])[order]
    log_p = log_p - np.linalg.slogdet(scaled_frame).logabsdet
    parameters, leftover = conditionals(a, features, dependence, margins, linear)
    phi = features.at_training_points(parameters.used)
    loss, misfit, parameters = min(
        (
            trial
            for shaped in _shapes(parameters, leftover, effective)
            for trial in _tails(shaped, MappedPoints(shaped, u, phi), log_p)
        ),
        key=lambda trial: trial[0],
    )

    few = dim <= FEW_DIMENSIONS and n >= _FOR_ALL_SHAPES * dim
    shapes = 4 if few else 2 if n >= _FOR_TWO_SHAPES * dim else 0
    below = np.tri(dim, k=-1, dtype=bool)
    constant = features.latest < 0
    free = FreeEntries(
        margins=_leading_rows(shapes if copula or (few and not rotated) else 0, dim),
        linear=below if few else significant & (not dense),
        shift=(parameters.shift != 0) | constant,
        log_scale=(parameters.log_scale != 0) | constant,
        mixing=below.T & (few and rotated),
        residuals=_leading_rows(shapes, dim),
        tail=np.array([True]),
    )
    return FirstMap(
        TransportMap(np.linalg.inv(frame) @ centre[:, None], scaled_frame, features, parameters),
        u,
        free,
        dense=(dense or rotated) and not few and n >= _FOR_TWO_SHAPES * dim,
        coupled=bool(dense or significant.any() or np.any(dependence)),
        misfit=misfit,
        loss=loss,
    )


def _shapes(
    parameters: MapParameters, leftover: QuantileShape, effective: float
) -> Iterator[MapParameters]:
    """S₂ with skewness removed; and with heavy tails removed too, in case they are not shared."""
    trust = leftover.skew**2 / (leftover.skew**2 + _SKEW_NOISE / effective)
    unskewed = np.zeros_like(parameters.residuals)
    unskewed[SKEW] = _unskew(trust * leftover.skew)
    yield parameters._replace(residuals=unskewed)
    if leftover.tails.max() > _HEAVY:
        lightened = unskewed.copy()
        lightened[LOG_POWER] = _lighten(leftover.tails)
        yield _stretched(
            parameters._replace(residuals=lightened), 1 - lightened[LOG_POWER] / _POWER_PER_SPREAD
        )


def _tails(
    parameters: MapParameters, image: MappedPoints, log_p: Floats
) -> Iterator[tuple[float, float, MapParameters]]:
    """The loss, the misfit and the map for each ξ of a short list, with the scale to match."""
    dim = len(parameters.linear)
    for xi in _TAILS:
        stretch = 1 + _SPREAD_PER_XI * xi
        log_q = student.log_density(image.r2 * stretch**2, dim, xi) + dim * np.log(stretch)
        errors = log_p - log_q - image.log_jacobian
        misfit = float(errors.var())
        loss = float(np.fmin(errors.mean() + np.log(misfit + _REMOVABLE) / 2, np.inf))
        yield loss, misfit, _stretched(parameters._replace(tail=np.array([xi])), stretch)


def _stretched(parameters: MapParameters, factor: float | Floats) -> MapParameters:
    log_scale = parameters.log_scale.copy()
    log_scale[:, 0] -= np.log(factor)
    return parameters._replace(log_scale=log_scale)


def _lighten(tails: Floats) -> Floats:
    """The log δ that removes about this much excess in the tails."""
    return np.clip(_POWER_PER_TAILS * tails, *_POWER_RANGE)


def _unskew(skew: Floats) -> Floats:
    """The ε that removes about this much quantile skewness."""
    return np.clip(_EPS_PER_SKEW * skew, *_EPS_RANGE)


def _leading_rows(count: int, dim: int) -> Bools:
    return np.repeat(np.arange(4)[:, None] < count, dim, axis=1)
