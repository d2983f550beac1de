"""Fit a formula of your own

A lamp's filament radiates as a power of its temperature. Any name that is no column is a constant.
"""

import outletfit

result = outletfit.fit("a*temperature**b", "datasets/nist/lamp.csv", "energy")
