"""Fit a standard law by its name

Pasture grows along an S-shaped curve. The law brings its own constants, and needs no start values.
"""

import outletfit

result = outletfit.fit("logistic", "datasets/nist/pasture.csv", "harvest")
