import numpy as np
import pytest

from outletfit import InputError
from outletfit.rates.loading import Roles, load_series
from outletfit.rates.thinning import binned, windows
from outletfit.tables.options import ReadOptions

T, X = list(range(8)), [9, 7, 6, 4, 3.5, 3, 2, 1.5]


def load(table, **roles):
    return load_series(table, Roles(**roles), ReadOptions())


@pytest.mark.parametrize(
    ("table", "roles", "message"),
    [
        ({"t": [0, 1, 2, 2, 4, 5, 6, 7], "x": X}, {}, "row 3: t = 2 repeats the time of row 2"),
        (
            {"t": [0, 1, 3, 2, 4, 5, 6, 7], "x": X},
            {},
            "row 3: t = 2 is earlier than the 3 of row 2",
        ),
        ({"t": T[:4], "x": X[:4]}, {}, "There are 4 times"),
        ({"t": T, "x": [*X[:3], *[None] * 5]}, {}, "x has 3 readings"),
        ({"t": T, "x": [2] * 8}, {}, "No column of numbers changes"),
        ({"t": T, "x": X, "y": [2] * 8}, {"states": "x,y"}, "y never changes"),
        ({"t": T, "x": X, "g": list("aaaaaabb")}, {"group": "g"}, "The run 'b' has 2 of the 3"),
        ({"age": T, "x": X}, {}, "Say which column is the time"),
        ({"t": T, "x": X}, {"states": "x", "inputs": "x"}, "two roles"),
        ({"t": T} | dict.fromkeys("abcdefg", X), {}, "7 states"),
    ],
)
def test_a_table_that_cannot_be_used_gets_its_cause(table, roles, message):
    with pytest.raises(InputError, match=message):
        load(table, **roles)


def test_interleaved_runs_with_a_setting_and_a_constant_column():
    table = {"t": np.repeat(T, 2), "pot": ["b", "a"] * 8, "x": np.repeat(X, 2) * np.tile([2, 1], 8)}
    series = load(table | {"heat": [30, 20] * 8, "site": [1] * 16})
    assert (series.states, series.inputs, series.runs) == (("x",), ("heat",), ("a", "b"))
    assert series.readings[:8, 0].tolist() == X
    assert series.driving[:, 0].tolist() == [20] * 8 + [30] * 8
    assert "Left out site: it is constant" in " ".join(series.notes)


def test_dates_are_days_and_a_gap_costs_one_reading():
    days = [f"2024-02-{day}" for day in (22, 23, 25, 26, 28, 29)] + ["2024-03-01", "2024-03-04"]
    series = load({"day": days, "x": X, "y": [None, *X[1:]]})
    assert series.times.tolist() == [0, 1, 3, 4, 6, 7, 8, 11]
    assert series.origin == "2024-02-22"
    assert series.seen.sum(axis=0).tolist() == [8, 7]


@pytest.mark.parametrize("cycles", [2, 400])
def test_thinning_keeps_the_height_of_every_wave(cycles):
    t = np.linspace(0, 2 * np.pi * cycles, 12_000)
    thinned = windows(binned(load({"t": t, "x": np.sin(t)})))
    assert thinned.rows <= 1000
    assert np.median(np.diff(thinned.times)) < 0.5
    np.testing.assert_allclose(thinned.readings[:, 0], np.sin(thinned.times), atol=1e-5)
