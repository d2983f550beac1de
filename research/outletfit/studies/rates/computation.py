"""What the report of a system of rate laws states, as plain values."""

from typing import Any

from outletfit.rates.exports import aligned
from outletfit.rates.results import RatesResult
from outletfit.records import to_plain


def document_of(result: RatesResult) -> dict[str, Any]:
    """The command's JSON."""
    series = result.fitted.series
    return {"data": series.source, "columns": dict(series.headings), **to_plain(result)}


def page_of(result: RatesResult) -> dict[str, Any]:
    """What only the page needs."""
    return {
        "equations": aligned(result.equations, result.time),
        "laws": aligned(result.laws, result.time),
        "rivals": [aligned(rival.equations, result.time) for rival in result.rivals],
        "partings": [str(rival.parting) for rival in result.rivals],
        "digits": {name: each.digits for name, each in result.parameters.items()},
    }
