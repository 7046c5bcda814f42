"""The house style for charts, and their way into files and pages. Nothing here uses pyplot."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterMathtext

from failoverlab.errors import InputError
from failoverlab.files import write_file

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
FORMATS = ("svg", "png")


@contextmanager
def _house_style() -> Iterator[None]:
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(
            {
                "axes.axisbelow": True,
                "axes.formatter.useoffset": False,
                "axes.grid": True,
                "axes.prop_cycle": cycler(color=COLOURS),
                "axes.spines.right": False,
                "axes.spines.top": False,
                "axes.titlelocation": "left",
                "grid.color": "#e4e4e4",
                "legend.frameon": False,
                "svg.fonttype": "none",
                "svg.hashsalt": "failoverlab",
                "text.parse_math": False,
            }
        )
        yield


@contextmanager
def chart(*, width_in: float = 8, height_in: float = 4.5) -> Iterator[Figure]:
    """Give an empty figure. Draw inside the block, where a `$` in a name is only a `$`."""
    with _house_style():
        yield Figure(figsize=(width_in, height_in), layout="constrained")


def save_chart(figure: Figure, path: Path) -> None:
    """Write SVG or PNG, as the suffix says."""
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(f"{path}: cannot tell the chart's format. End the name in .svg or .png.")
    write_file(path, _render(figure, suffix))


def inline_svg(figure: Figure) -> str:
    """Return an `<svg>` element to put in an HTML page."""
    document = _render(figure, "svg").decode()
    return re.sub(r"<metadata>.*?</metadata>", "", document[document.index("<svg") :], flags=re.S)


def _render(figure: Figure, suffix: str) -> bytes:
    buffer = io.BytesIO()
    with _house_style():
        _plain_log_labels(figure)
        figure.savefig(
            buffer, format=suffix, dpi=150, metadata={"Date": None} if suffix == "svg" else None
        )
    return buffer.getvalue()


def _plain_log_labels(figure: Figure) -> None:
    """Replace the stock labels of logarithmic axes, which are written in mathtext."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
                axis.set_major_formatter("{x:g}")
            if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
                low, high = sorted(axis.get_view_interval())
                axis.set_minor_formatter("{x:g}" if high < 10 * low else "")
