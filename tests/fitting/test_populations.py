import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx

from outletfit import load_formula, load_table
from outletfit.fitting.groups.descent import SparseProblem
from outletfit.fitting.groups.levels import with_parameters
from outletfit.fitting.groups.population import fit_populations, plain_nats
from outletfit.fitting.groups.summary import populations_of
from outletfit.fitting.likelihood.losses import Loss
from outletfit.fitting.model import RegressionModel
from outletfit.fitting.solvers.constraints import Constraints

ROW = np.arange(48)
RUN, X = ROW // 6, np.tile([0.5, 1, 2, 4, 8, 16], 8)
CURVES = (10 + 3 * np.sin(2 * RUN + 1)) * X / (2 + 0.6 * np.cos(3 * RUN) + X)
RUNS = pd.DataFrame({"x": X, "g": RUN, "y": (CURVES + 0.2 * np.sin(ROW**2)).round(2)})


@pytest.mark.parametrize(
    ("text", "log_likelihood", "means", "sds"),
    [
        ("V[g]*x/(K + x)", -33.07537446, [10.29095298], [2.11585263]),
        ("V[g]*x/(K[g] + x)", -13.53006967, [10.38480725, 2.00052543], [2.04796647, 0.48008225]),
    ],
)
def test_the_mixed_model_agrees_with_nlme(text, log_likelihood, means, sds):
    """R: nlme(y ~ V*x/(K + x), fixed = V + K ~ 1, random = pdDiag(...), groups = ~g)."""
    table = load_table(RUNS, "y", group="g")
    formula, _ = with_parameters(load_formula(text), Constraints.of(None, None, None), table)
    model = RegressionModel(formula, table, Loss.of("squares", table))
    problem = SparseProblem.of(model)
    start = problem.descend(model.start).point
    mixed = fit_populations(problem, start, populations_of(model), tolerance=1e-8)
    assert -mixed.nats - table.rows * np.log(model.loss.unit) == approx(log_likelihood, abs=1e-3)
    assert mixed.means == approx(means, rel=1e-4)
    assert mixed.sds == approx(sds, rel=1e-4)


def test_the_marginal_likelihood_agrees_with_statsmodels():
    frame = RUNS.assign(u=np.log(X))
    table = load_table(frame, "y", group="g")
    formula = load_formula("a[g] + b*u")
    formula, _ = with_parameters(formula, Constraints.of(None, None, None), table)
    model = RegressionModel(formula, table, Loss.of("squares", table))
    problem = SparseProblem.of(model)
    ours = fit_populations(problem, problem.descend(model.start).point, populations_of(model))
    mixed = smf.mixedlm("y ~ u", frame, groups="g").fit(reml=False)
    assert -ours.nats - table.rows * np.log(model.loss.unit) == approx(mixed.llf, abs=1e-3)
    plain = smf.ols("y ~ u", frame).fit()
    assert plain_nats(plain.resid.to_numpy()) == approx(-plain.llf)
