"""nutpie's NUTS, with the draws as plain arrays. Building an ArviZ object would take as long."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow

from darkbayes.core.types import Bools, Floats
from darkbayes.engines.postponed import postponed
from darkbayes.engines.protocol import SamplerSettings, SamplingError
from darkbayes.engines.quiet import without_notices

# nutpie needs these only to wrap its draws, and they take as long to import as a small check runs.
with without_notices(), postponed("arviz", "pandas", "xarray"):
    import nutpie
    from nutpie.compile_pymc import CompiledPyMCModel

__all__ = ["CompiledPyMCModel", "run_nuts"]


def run_nuts(
    compiled: Any, names: Sequence[str], settings: SamplerSettings
) -> tuple[Floats, Bools]:
    """The draws of `names` side by side, (chain, draw, element), and which of them diverged."""
    try:
        # Left to block, nutpie answers Ctrl-C by returning the draws so far as if finished.
        trace = nutpie.sample(
            compiled,
            chains=settings.chains,
            cores=1,
            draws=settings.per_chain,
            tune=settings.warmup,
            target_accept=settings.target_accept,
            maxdepth=settings.max_treedepth,
            seed=settings.seed,
            progress_bar=False,
            return_raw_trace=True,
            blocking=False,
        ).wait()
    except BaseException as error:
        # A panic in Rust arrives as a class that cannot be imported, and is no `Exception`.
        if not isinstance(error, RuntimeError) and type(error).__name__ != "PanicException":
            raise
        raise SamplingError(" ".join(str(error).partition("Stack backtrace")[0].split())) from error
    (tables, statistics), count = trace.get_arrow_trace(), settings.per_chain
    draws = np.concatenate([_column(tables, name, count) for name in names], axis=2)
    return draws, _column(statistics, "diverging", count)[..., 0]


def _column(chains: Sequence[Any], name: str, count: int) -> Any:
    """The last `count` rows, which follow the warm-up, as an array (chain, draw, element)."""
    columns = [pyarrow.array(table.column(name))[-count:] for table in chains]
    flat = [column.flatten() if hasattr(column, "flatten") else column for column in columns]
    # Arrow's own `to_numpy` imports pandas.
    arrays = [c.to_pylist() if c.type == pyarrow.bool_() else np.from_dlpack(c) for c in flat]
    return np.reshape(arrays, (len(chains), count, -1))
