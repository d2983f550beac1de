"""Fit a straight-line form

Langmuir's isotherm is often fitted by its reciprocal. Give that left side, and the errors are
taken on its scale, while the curve is still the volume.
"""

import outletfit

result = outletfit.fit("1/volume = a + b/pressure", "datasets/nist/adsorption.csv", "volume")
