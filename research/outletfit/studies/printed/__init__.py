"""What the audit and the worked examples share: printed data, and judging it."""

from outletfit.studies.printed.claims import Measure
from outletfit.studies.printed.comparison import Reading
from outletfit.studies.printed.review import Review, review
from outletfit.studies.printed.transcript import Transcript, read_transcript
from outletfit.studies.printed.worksheet import Worksheet

__all__ = ["Measure", "Reading", "Review", "Transcript", "Worksheet", "read_transcript", "review"]
