"""Find a period

The pressure difference that drives the trade winds has a strong cycle. Its period, in months, is
found by a periodogram and then fitted.
"""

import outletfit

formula = "mean + A*sin(2*pi*month/period + phase)"
result = outletfit.fit(formula, "datasets/nist/trade-winds.csv", "pressure")
