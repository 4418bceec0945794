"""The look of every plot, and plots as images inside a page."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, LogFormatterMathtext

from twin.reports.narrow import make_narrow

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7A6A00", "#6A3D9A", "#555555")

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "date.converter": "concise",
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
}


@contextmanager
def plot_style() -> Iterator[None]:
    """Draw and save figures inside this. It leaves the caller's matplotlib settings alone."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def png(figure: Figure, dpi: int = 130) -> bytes:
    """The figure as a PNG file."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):  # its formulas would be shown as source
            axis.set_major_formatter(LogFormatter())
            axis.set_minor_formatter(LogFormatter())
    buffer, layout = io.BytesIO(), figure.get_layout_engine()
    figure.set_dpi(dpi)
    if layout is not None:
        layout.execute(figure)
    # Left to do the layout itself, savefig would draw everything twice.
    with mpl.rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        figure.set_layout_engine(None)
        figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
        figure.set_layout_engine(layout)
    return buffer.getvalue()


def image_source(figure: Figure) -> str:
    """The figure as the `src` of an `<img>` in a template: for wide screens and for phones. It uses the figure up."""
    wide = png(figure)
    make_narrow(figure)
    return " ".join(f"data:image/png;base64,{base64.b64encode(image).decode()}" for image in (wide, png(figure, 190)))


def panels(titles: Sequence[str], height: float = 2.0) -> tuple[Figure, list[Axes]]:
    """A page-wide figure with a titled panel for each name, three abreast."""
    columns = max(1, min(3, len(titles)))
    rows = max(1, -(-len(titles) // columns))
    figure, grid = Figure(figsize=(9, 0.5 + height * rows)), []
    for number, title in enumerate(titles, 1):
        grid.append(figure.add_subplot(rows, columns, number, title=title))
    return figure, grid


def stacked(titles: Sequence[str], height: float, *, share_y: bool = False) -> tuple[Figure, list[Axes]]:
    """A page-wide figure with titled panels below each other, on one time axis."""
    figure = Figure(figsize=(9, 0.5 + height * len(titles)))
    column = list(figure.subplots(len(titles), sharex=True, sharey=share_y, squeeze=False)[:, 0])
    for axes, title in zip(column, titles, strict=True):
        axes.set_title(title)
        axes.margins(x=0)
    return figure, column
