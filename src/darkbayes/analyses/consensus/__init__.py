"""The value to publish, or the coefficients: by model, averaged, and as the field has it."""

from darkbayes.analyses.consensus.run import consensus, consensus_of

__all__ = ["consensus", "consensus_of"]
