"""A proposal for few dimensions: a Student t, carried to the posterior by a triangular map."""

from darkbayes.bridge.transport.proposal import TriangularProposal, fit_triangular

__all__ = ["TriangularProposal", "fit_triangular"]
