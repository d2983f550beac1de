"""Known laws come back from readings that SciPy's solver made."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.parser import parse
from outletfit.formulas.tree import size
from outletfit.rates import rates, searching
from outletfit.search import SearchInterrupted


def readings(law, names, starts, times, noise=0.02):
    random, table = np.random.default_rng(1), {name: [] for name in ("run", "t", *names)}
    for run, start in enumerate(starts):
        path = solve_ivp(law, times[[0, -1]], start, t_eval=times, rtol=1e-9, atol=1e-9).y
        path *= 1 + noise * random.normal(size=path.shape)
        for column, values in zip(table.values(), [[run] * len(times), times, *path], strict=True):
            column.extend(values)
    return {name: np.array(column, dtype=float) for name, column in table.items()}


def assert_same_rates(result, law, points, rtol):
    for point in points:
        values = dict(zip(result.equations, point, strict=True))
        found = [evaluate(parse(text), values) for text in result.equations.values()]
        np.testing.assert_allclose(found, law(0, np.array(point)), rtol=rtol)


def test_a_tank_from_two_runs_that_are_not_declared():
    def law(t, h):
        return -0.11 * np.sqrt(h)

    result = rates(readings(law, "h", [[2.4], [1.2]], np.linspace(0, 17, 30)), steps=200)
    assert result.laws == {"h": "-c1*sqrt(h)"}
    assert result.runs == ("0", "1")
    assert "as with --group run" in result.notes[0]
    low, high = result.parameters["c1"].interval
    assert low < 0.11 < high
    assert result.noise["h"].relative == pytest.approx(0.02, rel=0.3)


def test_a_chain_shares_its_rate_constant_despite_gaps_and_uneven_times():
    def law(t, x):
        return [-0.7 * x[0], 0.7 * x[0] - 0.25 * x[1]]

    table = readings(law, "AB", [[3, 0.1], [1, 2]], np.linspace(0, 3, 30) ** 2)
    table["A"][[0, 7, 8, 41]] = table["B"][[3, 59]] = np.nan
    result = rates(table, "t", group="run", steps=500)
    assert result.laws == {"A": "-c1*A", "B": "c1*A - c2*B"}
    assert_same_rates(result, law, [(5, 1), (0.1, 4)], rtol=0.03)


def test_monod_growth_shares_its_half_way_point():
    def law(t, x):
        return np.array([0.6, -1.3]) * x[0] * x[1] / (2 + x[1])

    table = readings(law, "XS", [[0.2, 10], [0.6, 6]], np.linspace(0, 9, 30))
    result = rates(table, "t", group="run", steps=800)
    assert len(result.parameters) == 3
    assert_same_rates(result, law, [(8, 12), (0.1, 0.5)], rtol=0.05)


def test_an_input_drives_the_system():
    t = np.linspace(0, 30, 90)
    table = readings(lambda t, x: 0.8 * (2 + np.sin(t)) - 0.3 * x, "T", [[1.0]], t, noise=0.01)
    result = rates({"t": t, "T": table["T"], "u": 2 + np.sin(t)}, inputs="u", steps=200)
    assert result.laws == {"T": "c2*u - c1*T"}
    assert list(result.system.constants.values()) == pytest.approx([0.3, 0.8], rel=0.03)


def test_a_chaotic_system_is_found_by_multiple_shooting():
    def law(t, x):
        return [10 * (x[1] - x[0]), 28 * x[0] - x[1] - x[0] * x[2], x[0] * x[1] - 8 / 3 * x[2]]

    table = readings(law, "xyz", [[-6, -7, 24]], np.linspace(0, 4, 120), noise=0.01)
    result = rates(table, columns="x,y,z", steps=500)
    assert_same_rates(result, law, [(20, -20, 60), (1, 5, 3)], rtol=0.02)


def test_a_short_stretch_is_said_not_to_determine_the_law():
    table = readings(lambda t, x: 0.5 * x, "x", [[2.0]], np.linspace(0, 1, 9), noise=0.05)
    result = rates(table, columns="x", steps=300)
    assert not result.determined
    assert any("do not determine the law" in text for text in result.warnings)
    rival = max(result.rivals, key=lambda rival: rival.parting.gap)
    parting = rival.parting
    for text, value in zip((result.equations, rival.equations), parting.values, strict=True):
        tree, start = parse(text["x"]), [parting.start["x"]]
        path = solve_ivp(lambda t, x, f=tree: evaluate(f, {"x": x}), (0, parting.after), start)
        assert path.y[0, -1] == pytest.approx(value, rel=0.02, abs=0.02)


def test_a_term_outside_the_library_can_be_started_from():
    def law(t, x):
        return 1.2 * x / np.sqrt(1.5 + x**2) - 0.25 * x

    table = readings(law, "x", [[0.1], [12]], np.linspace(0, 20, 40), noise=0)
    result = rates(table, group="run", start="x' = a*x/sqrt(b + x^2) - c*x", steps=100)
    assert_same_rates(result, law, [(0.01,), (50,)], rtol=1e-3)


def test_a_long_series_is_searched_on_bins_and_refitted_on_every_row():
    table = readings(lambda t, x: 0.8 * x - 0.1 * x**2, "N", [[0.2]], np.linspace(0, 12, 6000))
    result = rates(table, columns="N", steps=300)
    assert result.laws == {"N": "c1*N - c2*N**2"}
    assert result.rows == 6000
    assert list(result.system.constants.values()) == pytest.approx([0.8, 0.1], rel=2e-3)


def test_steps_repeat_and_an_interruption_keeps_the_best_so_far(monkeypatch):
    table = readings(lambda t, x: -0.4 * x, "m", [[5]], np.linspace(0, 6, 12))
    first, second = (rates(table, columns="m", steps=150, seed=3) for _ in range(2))
    assert [r.nats for r in first.rivals] == [r.nats for r in second.rivals]

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(searching.Search, "_turn", interrupt)
    with pytest.raises(SearchInterrupted) as caught:
        rates(table, columns="m", steps=5000)
    assert caught.value.result.laws == first.laws == {"m": "-c1*m"}


def test_no_equation_is_over_the_size_cap():
    table = readings(lambda t, x: 0.9 * x - 0.1 * x**2, "x", [[0.5]], np.linspace(0, 9, 30))
    options = {"time": "t", "columns": "x", "steps": 60}
    assert size(parse(rates(table, **options).equations["x"])) > 4
    capped = rates(table, max_size=4, jobs=2, **options)
    assert all(size(parse(each.equations["x"])) <= 4 for each in (capped, *capped.rivals))
    assert "one core" in capped.notes[-1]
