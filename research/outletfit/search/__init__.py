"""Symbolic regression: the front of size against error, for F or any table."""

from outletfit.search.api import search
from outletfit.search.results import Find, Progress, SearchInterrupted, SearchResult

__all__ = ["Find", "Progress", "SearchInterrupted", "SearchResult", "search"]
