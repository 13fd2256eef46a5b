"""The CSV files in which CmdStan saves its draws, one for each chain."""

from __future__ import annotations

import csv
import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats

# A table that holds several chains says which is which, as CmdStanPy or R's posterior writes it.
_CHAIN_COLUMNS = ("chain__", ".chain")

# Only the approximate methods write these.
_APPROXIMATE_COLUMNS = {"log_g__", "log_q__", "lp_approx__"}


def read_chains(paths: Sequence[Path]) -> dict[str, Floats]:
    """Every variable and statistic as an array (chain, draw, …), without the warm-up.

    Chains of unequal length are cut to the shortest.
    """
    tables = [_read_table(path) for path in paths]
    header, chains = tables[0][0], []
    for path, (columns, rows) in zip(paths, tables, strict=True):
        if columns != header:
            raise InputError(
                f"{path} and {paths[0]} have different columns. Give the files of one fit."
            )
        label = next((rows[:, columns.index(c)] for c in _CHAIN_COLUMNS if c in columns), None)
        chains += [rows] if label is None else [rows[label == k] for k in np.unique(label)]
    table = np.stack([chain[: min(map(len, chains))] for chain in chains])
    if any(np.array_equal(a, b, equal_nan=True) for a, b in itertools.combinations(table, 2)):
        raise InputError("Two of the chains are the same, draw for draw. Give each chain once.")

    elements: dict[str, dict[tuple[int, ...], int]] = {}
    for column, title in enumerate(header):
        name, index = re.fullmatch(r"(.*?)((?:\.\d+)*|\[[\d, ]+\])", title).groups()  # type: ignore[union-attr]
        position = tuple(int(i) - 1 for i in re.findall(r"\d+", index))
        elements.setdefault(name, {})[position] = column
    variables = {}
    for name, columns_of in elements.items():
        shape = tuple(i + 1 for i in max(columns_of))
        if math.prod(shape) == len(columns_of):  # else it is incomplete, and counts as missing
            columns_in_order = [columns_of[position] for position in sorted(columns_of)]
            variables[name] = table[..., columns_in_order].reshape(*table.shape[:2], *shape)
    return variables


def _read_table(path: Path) -> tuple[list[str], Floats]:
    """The column names and the rows after the warm-up."""
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    comments = "\n".join(line for line in lines if line.startswith("#"))
    settings = dict(re.findall(r"(?m)^#\s*(\w+)\s*=\s*(\w+)", comments))
    body = [line for line in lines if line.strip() and not line.startswith("#")]
    header = [title.strip() for title in next(csv.reader(body[:1]), [])]
    if settings.get("method", "sample") not in ("sample", "sampling") or _APPROXIMATE_COLUMNS & set(
        header
    ):
        raise InputError(
            f"{path} does not hold draws of the posterior by MCMC, which bridge sampling needs. "
            "Run CmdStan's method `sample`."
        )
    warmup = 0
    if settings.get("save_warmup") in ("1", "true"):
        iterations = int(settings.get("num_warmup", settings.get("warmup", 0)))
        warmup = math.ceil(iterations / int(settings.get("thin", 1)))
    if not (rows := body[1 + warmup :]):
        raise InputError(f"{path} holds no draws after the warm-up. Let the sampler finish.")
    try:
        table = np.loadtxt(rows, delimiter=",", quotechar='"', ndmin=2)
    except ValueError:
        table = np.empty((0, 0))
    if table.shape[1] != len(header):
        raise InputError(
            f"{path} is not a table with a number under every column name, as CmdStan writes it. "
            "If the sampler was interrupted, delete the last line."
        )
    return header, table
