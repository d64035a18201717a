"""The conversion of prose, code, pictures and formulas to HTML, for the report's templates."""

import base64
import io
import re

import matplotlib
import numpy as np
import pygments
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

_POINTS_PER_INCH, _MARGIN_POINTS = 72, 2
_FORMATTER = HtmlFormatter(nowrap=True)
CODE_STYLE = Markup("\n".join(_FORMATTER.get_token_style_defs("pre")))

_NUMBER = r"[-−]?\d+(?:[.,/]\d+)*(?:e[-+]?\d+)?"
_UNBREAKABLE = re.compile(
    rf"((?:\S+ = |(?:Eq\.|Fig\.|Figure|Section) \(?|n − )?{_NUMBER}(?: ± {_NUMBER}| s\b)?)"
)
"""A number with any label before it and any uncertainty or unit after it, such as "α = 0.9"."""


def prose(text: str) -> Markup:
    """Escape text for HTML, and keep each number on one line with its label and its unit."""
    pieces = _UNBREAKABLE.split(text)  # every second piece is a number
    return Markup().join(
        Markup('<span class="number">{}</span>').format(piece) if index % 2 else piece
        for index, piece in enumerate(pieces)
    )


def highlighted(code: str) -> Markup:
    """Return Python source as HTML with syntax highlighting, which ``CODE_STYLE`` colours."""
    return Markup(pygments.highlight(code, PythonLexer(), _FORMATTER))


def data_url(subtype: str, content: bytes) -> str:
    """Return a data URL that embeds an image of this MIME ``subtype``, such as "png"."""
    return f"data:image/{subtype};base64,{base64.b64encode(content).decode()}"


def typeset(formula: str) -> str:
    """Typeset a TeX formula as the data URL of an SVG image, which needs no script and no font."""
    text, font = formula.replace(r"\frac", r"\dfrac"), FontProperties(math_fontfamily="cm")
    outlines = TextPath((0, 0), f"${text}$", size=12, prop=font)
    points = outlines.vertices[outlines.codes != TextPath.CLOSEPOLY]
    corner, size = points.min(axis=0) - _MARGIN_POINTS, np.ptp(points, axis=0) + 2 * _MARGIN_POINTS
    figure, svg = Figure(figsize=size / _POINTS_PER_INCH), io.BytesIO()
    fill_figure = Affine2D().translate(*-corner).scale(*1 / size) + figure.transFigure
    figure.add_artist(PathPatch(outlines, transform=fill_figure, color="black", linewidth=0))
    # A fixed salt and no date make the same formula give the same bytes.
    with matplotlib.rc_context({"svg.hashsalt": "dtrw"}):
        undated = {"Date": None, "Creator": None}
        figure.savefig(svg, format="svg", metadata=undated, transparent=True)
    return data_url("svg+xml", svg.getvalue())
