"""Let one constant differ by group

Insulation loses strength as it ages, and faster when hot. `k[temperature]` has one value for each
oven, while the strength when new is shared.
"""

import outletfit

formula = "S0/(1 + k[temperature]*time)"
result = outletfit.fit(formula, "datasets/nist/insulation.csv", "strength", group="temperature")
