"""Plotly, and text that stays text in its figures."""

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

__all__ = ["get_plotlyjs", "go", "lines", "make_subplots"]


def lines(texts: Iterable[str]) -> str:
    """Plotly reads tags in its text, so users' text is escaped."""
    return "<br>".join(html.escape(text, quote=False) for text in texts)
