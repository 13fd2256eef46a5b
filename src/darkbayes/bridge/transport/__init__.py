"""A proposal for few dimensions: a Student t, carried to the posterior by a triangular map.

It needs no gradient, and it also gives the hubs of a layered proposal their density. Its constants
decide how well and how fast q is fitted, and never whether the estimate is valid. Where one cannot
be derived, its comment gives the trade that it settles; bridge_accuracy.py measures the outcome.
"""

from darkbayes.bridge.transport.proposal import TriangularProposal, fit_triangular

__all__ = ["TriangularProposal", "fit_triangular"]
