"""The results that users get: the records, with the methods that show, save and load them."""

from darkbayes.results.kinds import (
    Batch,
    Consensus,
    CrossCheck,
    IntrinsicBayesFactor,
    Sensitivity,
    Simulation,
)
from darkbayes.results.loading import load_result
from darkbayes.results.result import Result

__all__ = [
    "Batch",
    "Consensus",
    "CrossCheck",
    "IntrinsicBayesFactor",
    "Result",
    "Sensitivity",
    "Simulation",
    "load_result",
]
