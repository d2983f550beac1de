"""The compiled integrator, against closed forms and the operators' own table."""

import numpy as np
import pytest

from outletfit.formulas.evaluation import differentiate
from outletfit.formulas.operators import OPERATORS
from outletfit.formulas.parser import parse
from outletfit.rates import System
from outletfit.rates.integration import Integrator
from outletfit.rates.series import Drive
from outletfit.search.expression.operators import CODES


def path(system, start, times, inputs=None, most=2000, **options):
    driving = np.zeros((len(times), 0)) if inputs is None else inputs
    integrator = Integrator(system.model(system.inputs)[0])
    settings = Drive.through(times, driving), np.full(len(start), 1e-3), 1e-10, most
    return integrator.path(np.array(start), times, *settings, **options), integrator.steps


@pytest.mark.parametrize("lsoda", [False, True])
def test_a_chain_and_its_sensitivities_are_batemans(lsoda):
    t = np.array([0, 0.1, 0.15, 1, 2.5, 2.6, 7])
    values = {"k": 0.9, "m": 0.3, "A": 2.0, "B": 0.5}
    system = System({"A": "-k*A", "B": "k*A - m*B"}, {"k": 0.9, "m": 0.3})
    exact = parse("B*exp(-m*t) + A*k/(m - k)*(exp(-k*t) - exp(-m*t))")
    value, slopes = differentiate(exact, values | {"t": t}, list(values))
    found, _ = path(system, [2.0, 0.5], t, lsoda=lsoda)
    np.testing.assert_allclose(found[:, 0, 1], value, rtol=1e-8)
    np.testing.assert_allclose(found[:, 1:, 1], slopes, atol=1e-6)


@pytest.mark.parametrize("name", CODES)
def test_every_operator_has_its_value_and_slopes(name):
    operator = OPERATORS[name]
    text = f"{name}({', '.join('ab'[: operator.arity])})" if operator.is_function else f"a{name}b"
    constants = dict(list({"a": 0.6, "b": 1.7}.items())[: operator.arity])
    value, slopes = differentiate(parse(text), constants, list(constants))
    found, _ = path(System({"x": text}, constants), [0.0], np.array([0.0, 1.0]))
    np.testing.assert_allclose(found[1, :-1, 0], [value, *slopes], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("lsoda", [False, True])
def test_a_short_pulse_in_an_input_is_not_stepped_over(lsoda):
    t, u = np.arange(101.0), np.zeros((101, 1))
    u[70] = 3
    found, _ = path(System({"x": "u"}), [0.0], t, u, lsoda=lsoda)
    assert found[-1, 0, 0] == pytest.approx(3, rel=1e-6)


def test_an_empty_tank_stays_empty():
    t = np.linspace(0, 6, 13)
    found, _ = path(System({"h": "-sqrt(h)"}), [4.0], t)
    np.testing.assert_allclose(found[:, 0, 0], np.maximum(2 - t / 2, 0) ** 2, atol=1e-7)


@pytest.mark.parametrize("law", ["x**2", "-1e9*(x - cos(x))", "log(x - 5)"])
def test_what_blows_up_or_is_stiff_costs_a_bounded_number_of_steps(law):
    found, steps = path(System({"x": law}), [1.0], np.linspace(0, 3, 5), most=200)
    assert found is None
    assert steps <= 201
