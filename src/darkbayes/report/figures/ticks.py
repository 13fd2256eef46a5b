"""The power of ten at the end of an axis. Import this only when a figure is drawn."""

from matplotlib.axes import Axes
from matplotlib.ticker import ScalarFormatter

from darkbayes.report.typography import typeset


class _Typeset(ScalarFormatter):
    def get_offset(self) -> str:
        power = typeset(super().get_offset())
        return power and f"× {power}"


def typeset_powers(ax: Axes) -> None:
    """Show "× 10⁻⁵" where Matplotlib would show "1e−5". Its own way draws all ticks as formulas."""
    for axis in (ax.xaxis, ax.yaxis):
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(_Typeset(useOffset=False, useMathText=False))
