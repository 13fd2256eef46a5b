"""A proposal that is close to the posterior: a Student t, carried there by a triangular map."""

from darkbayes.bridge.transport.method import transport

__all__ = ["transport"]
