"""Get honest intervals from few rows

With so few readings of oxygen demand, the doubt about the rate is lopsided. A profile interval
shows that, where the usual interval is symmetric.
"""

import outletfit

data = "datasets/nist/oxygen-demand.csv"
result = outletfit.fit("exponential-rise", data, "demand", profile=True)
