"""The command that shows how a file is read, and writes it again as a clean table."""

from pathlib import Path
from statistics import NormalDist
from typing import Annotated

import numpy as np
import typer

from darkbayes.cli.output import require_replaceable
from darkbayes.cli.reading import reads_data
from darkbayes.core.errors import InputError
from darkbayes.core.files import write_atomically
from darkbayes.core.measurements import Measurements
from darkbayes.core.text import counted, printable
from darkbayes.io import account
from darkbayes.io.export import CLEAN_OPENING, clean_files, shortest
from darkbayes.io.reader import ReadInput

_BACK = {"log": ("ratio", np.exp), "fisher-z": ("correlation", np.tanh)}
_Z95 = NormalDist().inv_cdf(0.975)
# The most rows to print. The CSV file has them all.
_LONGEST = 200


@reads_data
def read(
    data: ReadInput,
    csv: Annotated[
        Path | None,
        typer.Option("--csv", metavar="FILE", help="Write the table with standard uncertainties."),
    ] = None,
) -> None:
    """Show how each column of DATA is read and why, and list the measurements."""
    files = clean_files(data.data, csv) if csv else {}
    for path in files:
        if data.path and path.exists() and path.samefile(data.path):
            raise InputError(f"--csv would overwrite {path}, which is the data. Name another file.")
        require_replaceable(path, "--csv", CLEAN_OPENING)
    summary, *remarks = data.data.notes or ("",)
    parts = [[summary]]
    if data.plan and data.measured:
        parts.append(account.plan_lines(data.plan))
        grid = data.plan.table.grid
        for reason, rows in account.left_out(data.plan, data.measured).items():
            lines = [f"  {grid.places([row])}: {row.text[:80]}" for row in rows]
            # --where often leaves out most of the file, so those rows are only counted.
            shown = [] if reason == "by --where" else lines[:_LONGEST]
            parts.append([f"Left out: {counted(len(rows), 'row')} {reason}", *shown])
    parts += [_measurements(data.data), remarks]
    for path, text in files.items():
        write_atomically(path, text)
    parts.append([f"Wrote {path}" for path in files])
    print(*("\n".join(map(printable, lines)) for lines in parts if lines), sep="\n\n")


def _measurements(data: Measurements) -> list[str]:
    columns = {
        "label": list(data.labels),
        f"value ({data.unit})" if data.unit else "value": [
            shortest(x, u, digits=7)
            for x, u in zip(data.exact_values, data.uncertainties, strict=True)
        ],
        "uncertainty": [f"{u:.7g}" for u in data.uncertainties],
    }
    if data.degrees_of_freedom is not None:
        columns["dof"] = [f"{number:g}" for number in data.degrees_of_freedom]
    for covariate in data.design.covariates if data.design else ():
        columns.setdefault(covariate.name, list(covariate.entries))
    if data.transform:
        name, back = _BACK[data.transform]
        ends = list(zip(data.values, _Z95 * data.uncertainties, strict=True))
        columns[name] = [f"{back(x):.4g}" for x, _ in ends]
        columns["95% interval"] = [f"{back(x - h):.4g} to {back(x + h):.4g}" for x, h in ends]
    rows = list(zip(*columns.values(), strict=True))
    lines = account.aligned([list(columns), *rows[:_LONGEST]], left=1)
    if len(rows) > _LONGEST:
        lines.append(
            f"These are the first {_LONGEST} of {len(rows):,} rows. --csv writes them all."
        )
    if data.correlation is not None:
        pairs = (int((data.correlation != 0).sum()) - data.n) // 2
        lines.append(f"The rows are correlated, in {counted(pairs, 'pair')}.")
    return lines
