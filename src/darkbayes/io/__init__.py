"""Files, frames and bundled sets, read as `Measurements`.

Reading has four steps, and only the third makes decisions about what the numbers mean:

1. `formats` reduces a container to rows of text cells.
2. `layout` finds the table among them, with its header.
3. `infer` weighs names, numbers and options, and gives a frozen `ReadingPlan`.
4. `apply` follows the plan, row by row.

`account` puts a plan into words, and `parsing` knows what a single name or cell says.
"""

from darkbayes.io.export import csv_text
from darkbayes.io.reader import read_measurements

__all__ = ["csv_text", "read_measurements"]
