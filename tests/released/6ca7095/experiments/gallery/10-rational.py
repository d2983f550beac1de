"""Describe a curve that has no law

Electron mobility rises in a step with the density. A ratio of two cubics follows it, though its
constants mean nothing by themselves.
"""

import outletfit

formula = "x = log_density; (a + x*(b + x*(c + d*x)))/(1 + x*(f + x*(g + h*x)))"
result = outletfit.fit(formula, "datasets/nist/mobility.csv", "mobility")
