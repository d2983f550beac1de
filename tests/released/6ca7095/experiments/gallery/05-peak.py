"""Find a narrow peak

The peak is narrow and far from zero, which defeats a fit from ordinary start values. outletfit
guesses its own from the rows.
"""

import outletfit

result = outletfit.fit("gaussian", "datasets/nist/transmittance.csv", "transmittance")
