"""The targets of the test suite, and a command line that chooses among them."""

import argparse
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from bridge.groups import normal_groups
from bridge.published import PUBLISHED
from bridge.targets import FURTHER, STANDARD, TARGETS

__all__ = ["PUBLISHED", "TARGETS", "chosen", "normal_groups", "parser"]

GROUPS = {"standard": list(STANDARD), "further": list(FURTHER)}


def parser(description, runs):
    """Options for the targets, by name or by group, and the number of runs on each."""
    options = argparse.ArgumentParser(description=description)
    options.add_argument(
        "targets",
        nargs="*",
        default=["standard"],
        metavar="TARGET",
        help=f"standard (the default), further, or any of {', '.join(TARGETS)}",
    )
    options.add_argument("--runs", type=int, default=runs)
    return options


def chosen(names):
    """The targets with these names, or in these groups."""
    members = [member for name in names for member in GROUPS.get(name, [name])]
    if unknown := [name for name in members if name not in TARGETS]:
        sys.exit(f"There is no target {unknown[0]}. See --help.")
    return {name: TARGETS[name] for name in members}
