"""A proposal for many dimensions: a few hubs, and layers that make the rest normal given them."""

from darkbayes.bridge.layers.layer import TrainingDraws, ValuedDraws
from darkbayes.bridge.layers.proposal import LayeredProposal
from darkbayes.bridge.layers.stacks import fit_layered, fit_margins

__all__ = ["LayeredProposal", "TrainingDraws", "ValuedDraws", "fit_layered", "fit_margins"]
