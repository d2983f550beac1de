"""The truth that every formula is measured against."""

from outletfit.exact.sums import factor, power_sum

__all__ = ["factor", "power_sum"]
