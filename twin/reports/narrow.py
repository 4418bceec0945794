"""A page-wide figure, laid out again for a phone. Shrinking it instead would make its text too small to read."""

import textwrap

from matplotlib.dates import AutoDateLocator
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

WIDTH_IN = 3.7  # on a phone this gives the plots' text about the size of the page's small print

_LINE_CHARACTERS = 44
_LINE_IN = 0.19
_TALLEST_PANEL_IN = 2.4


def make_narrow(figure: Figure) -> None:
    """Put its panels below each other and its legends above them, and wrap its long titles."""
    height, axes = figure.get_figheight(), [each for each in figure.axes if each.get_subplotspec() is not None]
    places = {each: each.get_subplotspec().get_geometry() for each in axes}  # type: ignore[union-attr]
    panels = list(dict.fromkeys(places.values()))
    if any(columns > 1 for _, columns, *_ in panels):
        grid = figure.add_gridspec(len(panels))
        height = 0.3 + len(panels) * min(height / panels[0][0], _TALLEST_PANEL_IN)
        for each, place in places.items():
            each.set_subplotspec(grid[panels.index(place)])
    for each in axes:
        title = _wrapped(each.get_title("left"), _LINE_CHARACTERS - 6)
        each.set_title(title, loc="left")
        each.set_xlabel(_wrapped(each.get_xlabel(), _LINE_CHARACTERS))
        height += _LINE_IN * title.count("\n")
        if isinstance(locator := each.xaxis.get_major_locator(), AutoDateLocator):
            locator.minticks, locator.maxticks = 2, dict.fromkeys(locator.maxticks, 6)
    for legend in list(figure.legends):
        height += _LINE_IN * _move_above(figure, legend)
    figure.set_size_inches(WIDTH_IN, height)


def _move_above(figure: Figure, legend: Legend) -> int:
    """Returns the number of its lines."""
    labels = [_wrapped(text.get_text(), _LINE_CHARACTERS) for text in legend.get_texts()]
    columns = max(1, (_LINE_CHARACTERS + 8) // (8 + max(map(len, labels), default=0)))
    legend.remove()
    handles = [handle or Line2D([], [], visible=False) for handle in legend.legend_handles]
    figure.legend(handles, labels, loc="outside upper left", ncols=columns, columnspacing=1)
    return -(-sum(label.count("\n") + 1 for label in labels) // columns)


def _wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.fill(line, width) for line in text.splitlines())
