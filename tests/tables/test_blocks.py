"""The block of numbers is found first, then its headings. Options give either outright."""

import json
from pathlib import Path

import pytest

from outletfit import InputError, load_table

FILES = Path(__file__).with_name("files")
X, Y = [0.5, 1.5, 2.7, 4.1, 5.2, 6.6], [1.25, 2.75, 3.5, 7.75, 9.5, 14.25]
FREQUENCIES, IMPEDANCES = [1e5, 1e4, 1e3, 100, 10, 1], [710, 747, 858, 1043, 1302, 1635]
DOUBLING = [5.81, 11.72, 22.89, 47.14, 87.55, 177.16, 350.46, 696.49]


def said(table):
    return " ".join(table.notes)


@pytest.mark.parametrize(
    ("file", "names", "x", "y", "note"),
    [
        ("marker.txt", "Freq Zre", FREQUENCIES, IMPEDANCES, "row 2, below the headings"),
        (
            "two-tables.txt",
            "Pt Vf",
            range(6),
            [-0.31, -0.312, -0.318, -0.328, -0.342, -0.36],
            "--table 2",
        ),
        ("two-tables.txt", "Freq Zreal", FREQUENCIES, IMPEDANCES, "Read table 2"),
        ("savetxt-comma-header.txt", "x y", X, Y, "row 1 as the headings x, y"),
        ("savetxt-space-header.csv", "x y", X, Y, "row 1 as the headings x, y"),
        ("date-index.csv", "A B", [1.5, 2.5, 3.5, 4.5], [2.1, 4.2, 5.9, 8.3], "an index"),
        ("r-subset.txt", "x y", X, Y, "an index"),
        ("gnuplot-table.dat", "x y", X, Y, "--table reads just one"),
        ("pandas-no-names.csv", "x1 x2", X, Y, "Left out row 1, which numbers columns"),
        ("pandas-no-names.csv", "x0 1", X, Y, "row 1 as the headings"),
        ("sum-false.csv", "x y", [1, 2, 4, 8, 15, 30, 60, 120], DOUBLING, ""),
        ("last-label-SD.csv", "x y", [12, 15, 11, 17, 13], [51.5, 61.2, 40.3, 70.1, 55.4], "Kept"),
        ("last-label-max.csv", "x y", range(1, 6), [5.5, 11.2, 16.3, 22.1, 27.4], "Kept"),
    ],
)
def test_every_measurement_is_read(file, names, x, y, note):
    variable, target = names.split()
    table = load_table(FILES / file, target, columns=variable)
    assert (list(table.variables[variable]), list(table.target)) == (list(x), y)
    assert note in said(table) if note else not table.notes


@pytest.mark.parametrize(
    ("file", "target", "lines", "delimiter"),
    [
        ("oscilloscope.csv", "CH1", slice(2, None), ","),
        ("spectrometer.txt", "x2", slice(14, 64), "\t"),
    ],
)
def test_an_instruments_settings_are_neither_headings_nor_data(file, target, lines, delimiter):
    rows = (FILES / file).read_text(encoding="utf-8").splitlines()[lines]
    table = load_table(FILES / file, target)
    read = zip(*table.variables.values(), table.target, strict=True)
    assert list(read) == [tuple(map(float, row.split(delimiter)[:2])) for row in rows]


def test_a_percentage_without_its_sign_is_refused():
    with pytest.raises(InputError, match="row 3, column 'y': 10 has no % sign"):
        load_table(FILES / "percent-mixed.csv", "y")


def test_a_last_reading_near_the_others_gets_no_note(read):
    rates = [67, 51, 84, 86, 98, 115, 131, 124, 144, 158, 160]  # R's Puromycin, untreated
    rates = [76, 47, 97, 107, 123, 139, 159, 152, 191, 201, 207, 200, *rates]
    doses = sorted([0.02, 0.06, 0.11, 0.22, 0.56, 1.1] * 2) * 2
    rows = zip(doses, rates, ["treated"] * 12 + ["untreated"] * 11, strict=False)
    table = read("x,y,state\n" + "".join("{},{},{}\n".format(*row) for row in rows), columns="x")
    assert (table.rows, table.notes) == (23, ())


def test_a_first_row_of_0_and_1_is_data_unless_it_is_written_otherwise(read):
    table = read("0,1\n1,0.37\n2,0.14\n", "x2")
    assert list(table.target) == [1, 0.37, 0.14]
    assert "--rows 2:" in said(table)


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("length", [3, 4500])
def test_each_of_several_tables_can_be_read(read, delimiter, length):
    first = ["Run A", "t,y", *(f"{i},{i}.5" for i in range(length))]
    second = ["", "Run B", "u,v,y", "1,2,30", "2,5,40", "", "t,w", "7,8", "9,11"]
    content = "\n".join(first + second).replace(",", delimiter)
    assert read(content).rows == read(content, table=1).rows == length
    assert f"from {length + 3} on" in said(read(content))
    assert list(read(content, table=2).target) == [30, 40]
    assert list(read(content, "w").target) == list(read(content, "w", table=3).target) == [8, 11]
    assert list(read(content, rows=f"{length + 7}:{length + 7}").variables["v"]) == [5]
    with pytest.raises(InputError, match="no table 4: the file has 3"):
        read(content, table=4)


@pytest.mark.parametrize("label", ["plot{}", '"plot, {}"'])
def test_a_long_table_of_labelled_rows_ends_at_the_next_headings(read, label):
    lines = [f"{label.format(i)},{i},{i}.5" for i in range(9000)]
    lines[6000:6000] = ["", "name,u,v"]
    content = "\n".join(["name,x,y", *lines])
    assert (read(content).rows, read(content, "v").rows) == (6000, 3000)


def test_blocks_under_the_same_headings_are_one_table_unless_one_is_chosen(read):
    assert list(load_table(FILES / "gnuplot-table.dat", "y", table=2).target) == Y[3:]
    content = "Site A\nx,y\n1,2\n2,3\n\nSite B\nx,y\n3,5\n4,9\n"
    assert list(read(content).target) == [2, 3, 5, 9]
    assert list(read(content, table=1).target) == [2, 3]


def test_a_second_table_may_have_the_same_units(read):
    content = "t,y\ns,m\n1,2\n2,4\n\nt,z\ns,m\n3,5\n4,6\n"
    assert (list(read(content).target), list(read(content, "z").target)) == ([2, 4], [5, 6])


def test_a_remark_does_not_end_a_table(read):
    assert read("s x y\nA 1 2\nB 2 4\n\nafter the rain\nC 6 12\nD 7 13\n").rows == 4
    assert read("x,y,z\n1,2,3\n\n# pump was off\n4,5,\n6,7,8\n", columns="x").rows == 3


def test_settings_that_name_the_target_give_way_to_the_data(read):
    table = read("Axis,x,y\nGain,10,10\nOffset,0,0\n\nx,y\n1,2\n2,3\n3,5\n")
    assert list(table.target) == [2, 3, 5]


@pytest.mark.parametrize(
    ("rows", "y"),
    [("3:4", [2.1, 3.9]), ("5-", [6.2, 12.2]), (":3", [2.1]), ("3,5:6", [2.1, 6.2, 12.2])],
)
def test_rows_are_taken_as_given(read, rows, y):
    assert (
        list(read("Trial 3\np,x,y\nA,1,2.1\nB,2,3.9\nC,3,6.2\nTotal,6,12.2", rows=rows).target) == y
    )


def test_an_empty_row_is_refused_as_the_headings(read):
    with pytest.raises(InputError, match="the header has 0"):
        read("x,y\n\n1,2\n2,4\n", header_row=2)


def test_rows_and_table_choose_in_json(read):
    content = json.dumps({"a": [{"x": 1, "y": 2}], "b": [{"x": i, "y": i * i} for i in (1, 2, 3)]})
    assert list(read(content, table=2).target) == [1, 4, 9]
    assert list(read(json.dumps({"x": X, "y": Y}), rows="2:3").target) == Y[1:3]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"rows": "5:2"}, "rising row numbers"),
        ({"rows": "2:4,3:5"}, "rising row numbers"),
        ({"rows": "all"}, "rising row numbers"),
        ({"rows": "9:"}, "only 3 rows"),
        ({"rows": "1:2", "header_row": 2}, "below --header-row"),
        ({"rows": "2:", "table": 1}, "leave out --table"),
        ({"header_row": 4}, "only 3 rows"),
        ({"table": 0}, "counted from 1"),
    ],
)
def test_wrong_places_are_refused(read, keywords, message):
    with pytest.raises(InputError, match=message):
        read("x,y\n1,2\n2,3\n", **keywords)
