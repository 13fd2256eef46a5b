"""Published sets of measurements that ship with darkbayes."""

from darkbayes.datasets._bundled import Dataset, catalogue, load, template

__all__ = ["Dataset", "catalogue", "load", "template"]
