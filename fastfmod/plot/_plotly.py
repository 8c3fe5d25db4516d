"""Import Plotly, which is optional, and escape text for its figures."""

import html
from collections.abc import Iterable

try:
    import plotly.graph_objects as go
    from plotly.offline import get_plotlyjs
    from plotly.subplots import make_subplots
except ImportError as error:
    raise ImportError(
        "this plot needs Plotly, which is in fastfmod's 'plot' extra: pip install plotly"
    ) from error

__all__ = ["get_plotlyjs", "go", "html_lines", "make_subplots"]


def html_lines(texts: Iterable[str]) -> str:
    """Join lines with <br>. Each is escaped, because Plotly interprets HTML tags in its text."""
    return "<br>".join(html.escape(text, quote=False) for text in texts)
