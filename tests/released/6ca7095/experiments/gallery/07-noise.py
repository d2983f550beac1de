"""Let the data choose the noise

The readings scatter more where the response is large. With the objective `auto` the data choose
the kind of noise, and the prediction band follows it.
"""

import outletfit

formula = "exp(-a*distance)/(b + c*distance)"
result = outletfit.fit(formula, "datasets/nist/ultrasound.csv", "response", objective="auto")
