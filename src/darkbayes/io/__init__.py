"""Files, frames and bundled sets, read as `Measurements`."""

from darkbayes.io.export import csv_text
from darkbayes.io.reader import read_measurements

__all__ = ["csv_text", "read_measurements"]
