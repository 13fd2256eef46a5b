"""The paper's three criteria: summaries of the log IBF over the training samples."""

from darkbayes.core.types import Floats


def summarise(log_ibfs: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, the median and the share of positive values along the last axis."""
    count = log_ibfs.shape[-1]
    # `np.median` asks for three positions at once, which forgoes the vectorised selection.
    ranked = log_ibfs.copy()
    ranked.partition(count // 2)
    upper = ranked[..., count // 2]
    lower = upper if count % 2 else ranked[..., : count // 2].max(axis=-1)
    return log_ibfs.sum(axis=-1) / count, (lower + upper) / 2, (log_ibfs > 0).sum(axis=-1) / count
