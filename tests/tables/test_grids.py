import pytest

from outletfit import InputError, exact_table
from outletfit.tables.grids import parse_range


def test_the_standard_grid():
    table = exact_table()
    assert table.rows == 3100
    assert sorted(set(table.variables["m"])) == [i / 100 for i in range(150, 301, 5)]


def test_ranges_and_lists_mix():
    assert parse_range("1:3, 10:21:5,inf").tolist() == [1, 2, 3, 10, 15, 20, float("inf")]


@pytest.mark.parametrize(
    ("m", "n0", "cause"),
    [
        ("2", "1:1e12", "limit of 2,000,000"),
        ("1:3:1e-300", "1", "limit of 2,000,000"),
        ("0:10:0.001", "1:1000", "The grid has 10,001,000 points"),
        ("3:1", "1", "low to high"),
        ("1:3:0", "1", "step above 0"),
        ("nan", "1", "not a number"),
        ("2", "1:inf", "finite ends"),
        ("2", "0:5", "not 0"),
        ("2", "1:5:0.5", "not 1.5"),
        ("2", "inf", "must be finite"),
    ],
)
def test_an_absurd_grid_is_refused(m, n0, cause):
    with pytest.raises(InputError, match=cause):
        exact_table(m, n0)
