"""Pictures, formulas, code and prose, as they go into the page."""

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

_POINTS_AN_INCH, _MARGIN = 72, 2
_FORMATTER = HtmlFormatter(nowrap=True)
CODE_STYLE = Markup("\n".join(_FORMATTER.get_token_style_defs("pre")))

_NUMBER = r"[-−]?\d+(?:[.,/]\d+)*(?:e[-+]?\d+)?"
_UNBREAKABLE = re.compile(
    rf"((?:\S+ = |(?:Eq\.|Fig\.|Figure|Section) \(?|n − )?{_NUMBER}(?: ± {_NUMBER}| s\b)?)"
)
"""A number, with what names it and with its uncertainty or unit."""


def prose(text: str) -> Markup:
    """The text, escaped, and with no number left free to break across lines."""
    pieces = _UNBREAKABLE.split(text)  # every second piece is a number
    return Markup().join(
        Markup('<span class="number">{}</span>').format(piece) if index % 2 else piece
        for index, piece in enumerate(pieces)
    )


def highlighted(code: str) -> Markup:
    """Python in colour."""
    return Markup(pygments.highlight(code, PythonLexer(), _FORMATTER))


def embedded(kind: str, content: bytes) -> str:
    """A picture as an address that holds it."""
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def typeset(formula: str) -> str:
    """The formula as outlines, which need neither a script nor a font."""
    text, font = formula.replace(r"\frac", r"\dfrac"), FontProperties(math_fontfamily="cm")
    outlines = TextPath((0, 0), f"${text}$", size=12, prop=font)
    points = outlines.vertices[outlines.codes != TextPath.CLOSEPOLY]
    corner, size = points.min(axis=0) - _MARGIN, np.ptp(points, axis=0) + 2 * _MARGIN
    figure, drawn = Figure(figsize=size / _POINTS_AN_INCH), io.BytesIO()
    placed = Affine2D().translate(*-corner).scale(*1 / size) + figure.transFigure
    figure.add_artist(PathPatch(outlines, transform=placed, color="black", linewidth=0))
    with matplotlib.rc_context({"svg.hashsalt": "dtrw"}):
        undated = {"Date": None, "Creator": None}
        figure.savefig(drawn, format="svg", metadata=undated, transparent=True)
    return embedded("svg+xml", drawn.getvalue())
