"""What a user's type checker makes of the public interface. `make lint` runs mypy on this file.

Each ignored error must be there, or mypy reports the comment as unused.
"""
# mypy: warn-unused-ignores

from typing import assert_type

import darkbayes

data = darkbayes.read_measurements("newton-g")
consensus = darkbayes.consensus(data)
assert_type(consensus.n, int)
assert_type(consensus.random_effects.tau.concise, str)
assert_type(consensus.laboratories[0].normalised_residual, float)
assert_type(darkbayes.intrinsic_bayes_factor(data).models["random_effects"].probability, float)
assert_type(darkbayes.cross_check(data).consensus, darkbayes.Consensus)
assert_type(darkbayes.load_result("a.json", darkbayes.Sensitivity).robust, bool)

darkbayes.intrinsic_bayes_factr(data)  # type: ignore[attr-defined]
print(consensus.birge_ration)  # type: ignore[attr-defined]
print(consensus.laboratories[0].residual)  # type: ignore[attr-defined]
consensus.level = 0.9  # type: ignore[misc]
