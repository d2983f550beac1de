"""Choose among rival laws

Several growth laws could describe these onions. `compare` fits each, and the best by AICc is drawn.
"""

import outletfit

data = "datasets/nist/onions.csv"
models = outletfit.compare(["logistic", "gompertz", "richards"], data, "weight")
best = min(models.formulas, key=lambda model: model.aicc)
result = outletfit.fit(best.name, data, "weight")
