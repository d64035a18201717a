"""Pictures, formulas, code and prose, as they go into the page."""

import base64
import io
import re

import matplotlib
import pygments
from markupsafe import Markup
from matplotlib.figure import Figure
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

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
    figure, drawn = Figure(), io.BytesIO()
    figure.text(
        0, 0, "$" + formula.replace(r"\frac", r"\dfrac") + "$", size=12, math_fontfamily="cm"
    )
    with matplotlib.rc_context({"svg.hashsalt": "dtrw", "svg.fonttype": "path"}):
        undated = {"Date": None, "Creator": None}
        figure.savefig(
            drawn,
            format="svg",
            bbox_inches="tight",
            pad_inches=0.03,
            metadata=undated,
            transparent=True,
        )
    return embedded("svg+xml", drawn.getvalue())
