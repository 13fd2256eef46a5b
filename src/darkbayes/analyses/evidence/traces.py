"""Draws that a user already has, from whatever holds them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from darkbayes.analyses.evidence.cmdstan_csv import read_chains
from darkbayes.core.errors import InputError
from darkbayes.core.types import Bools, Floats

# As PyMC and ArviZ, stanli, and CmdStan spell it.
_DIVERGENCE_NAMES = ("diverging", "divergent", "divergent__")

_HDF5_SIGNATURE = b"\x89HDF"  # with which a netCDF file of groups begins


@dataclass(frozen=True)
class Trace:
    """The output of a sampler.

    Attributes:
        variables: Each of shape (chain, draw, …).
        statistics: The sampler's own, each of shape (chain, draw).
        axes: The names of the further axes of each variable, where they have names.
        data: The observed and constant data that were saved with the draws.
        origin: The attributes in which ArviZ records the libraries; None for bare arrays.
    """

    variables: Mapping[str, Floats]
    statistics: Mapping[str, Any] = field(default_factory=dict)
    axes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    data: Mapping[str, Any] = field(default_factory=dict)
    origin: Mapping[str, Any] | None = None

    @property
    def diverging(self) -> Bools:
        """Whether each transition diverged; a single False if that was not recorded."""
        known = {**self.variables, **self.statistics}
        found = (np.asarray(known[name]) > 0 for name in _DIVERGENCE_NAMES if name in known)
        return next(found, np.zeros(1, dtype=bool))

    def require_data(self, data: Mapping[str, Any]) -> None:
        """Refuse a trace that was saved with other values of any of `data`."""
        for name in sorted(self.data.keys() & data.keys()):
            theirs, ours = np.squeeze(self.data[name]), np.squeeze(np.asarray(data[name], float))
            tolerance = 1e-6 if theirs.dtype == np.float32 else 1e-12
            if theirs.shape != ours.shape or not np.allclose(theirs, ours, tolerance, 0, True):
                raise InputError(
                    f"The trace was sampled with other values of {name} than the model has now. "
                    "Give the model the data of the trace, or sample it again."
                )


def is_trace(source: Any) -> bool:
    """Whether `source` holds draws by name, or names files that do."""
    holders = ("posterior", "runset", "sampler_stats")
    return bool(isinstance(source, Mapping) or _paths(source)) or any(
        hasattr(source, h) for h in holders
    )


def read_trace(source: Any) -> Trace:
    """From an ArviZ object, a fit of CmdStanPy or stanli, a mapping, or netCDF or CSV files."""
    if hasattr(source, "runset"):
        source = source.runset.csv_files
    if paths := _paths(source):
        return _from_files(paths)
    if hasattr(source, "posterior"):
        return _from_groups(source)
    if hasattr(source, "sampler_stats"):
        variables = {name: source.draws(name) for name in source.variables}
        shape = source.sampler_stats.shape[:2]
        return Trace(variables, {s: source[s].reshape(shape) for s in ("lp__", "divergent__")})
    if hasattr(source, "data_vars") and "draw" in source.dims:
        return _from_dataset(source, {}, {})
    if isinstance(source, Mapping):
        return Trace({name: np.asarray(array) for name, array in source.items()})
    raise InputError(f"Expected a trace with a posterior group, not {type(source).__name__}.")


def _paths(source: Any) -> list[Path]:
    items = source if isinstance(source, list | tuple) else [source]
    return list(map(Path, items)) if all(isinstance(i, str | os.PathLike) for i in items) else []


def _from_files(paths: Sequence[Path]) -> Trace:
    try:
        with paths[0].open("rb") as file:
            is_netcdf = file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
        if not is_netcdf:
            return Trace(read_chains(paths))
        if len(paths) > 1:
            raise InputError("Give one netCDF file that holds all the chains, or CSV files only.")
        import xarray

        with xarray.open_datatree(paths[0], engine="h5netcdf") as tree:
            if "posterior" not in tree.children:
                raise InputError(f"{paths[0]} has no posterior group. Save the whole trace.")
            return _from_groups(tree)
    except OSError as error:
        raise InputError(
            f"Cannot read the draws in {error.filename or paths[0]}: {error.strerror or error}."
        ) from None


def _from_groups(source: Any) -> Trace:
    def group(name: str) -> dict[str, Any]:
        arrays = getattr(source, name).data_vars.items() if hasattr(source, name) else ()
        return {key: array.values for key, array in arrays}

    data = group("observed_data") | group("constant_data")
    return _from_dataset(source.posterior, group("sample_stats"), data)


def _from_dataset(posterior: Any, statistics: Mapping[str, Any], data: Mapping[str, Any]) -> Trace:
    if not {"chain", "draw"} <= set(posterior.dims):
        raise InputError(
            "The posterior has no dimensions chain and draw. Pass it as it was sampled."
        )
    arrays = {
        name: array.transpose("chain", "draw", ...)
        for name, array in posterior.data_vars.items()
        if {"chain", "draw"} <= set(array.dims)
    }
    return Trace(
        {name: array.values for name, array in arrays.items()},
        statistics,
        {name: array.dims[2:] for name, array in arrays.items()},
        data,
        dict(posterior.attrs),
    )
