"""A summary row's label and arithmetic agree, or it closes the table. Measurements stay."""

import random
import statistics as st

import pandas as pd
import pytest

LINE = "plot,x,y\nA,1,2.1\nB,2,3.9\nC,3,6.2\nD,4,7.8\n"
BARE = "x,y\n1,2.1\n2,3.9\n3,6.2\n4,7.8\n"
TOWNS = "town,x,y\nLleida,1,2.1\nHuesca,2,3.9\nTeruel,3,6.2\nSoria,4,7.8\n"
Y = [2.1, 3.9, 6.2, 7.8]


def left_out(table):
    return next((note for note in table.notes if "--summaries keep" in note), "")


def doubted(table):
    return next((note for note in table.notes if "--summaries drop" in note), "")


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (LINE + "Mean,2.5,5.0\nSD,1.29,2.51\nCV,51.6,50.2\n", "rows 6, 7, 8"),
        (LINE + ",,\nMean,2.5,5.0\nSE,0.65,1.26\n", "rows 7, 8"),
        (LINE + ",,\n,10,20\n", "row 7"),
        (LINE + ",10,20\n,2.5,5\n", "rows 6, 7"),
        (LINE + "Total general,10,20\n", "row 6"),
        (LINE + "合计,10,20\n平均,2.5,5\n", "rows 6, 7"),
        (LINE + "Σ,10,20\n", "row 6"),
        (LINE + "Yhteensä,,20\n", "row 6"),
        (LINE + "Ensemble,2.5,20\n", "row 6"),
        (LINE + "Écart type,1.29,2.51\n", "row 6"),
        (LINE + "Kleinster,1,2.1\nGrößter,4,7.8\n", "rows 6, 7"),
        (LINE + "n,4,4\nMittel,2.5,5.0\nVK,52%,50%\n", "rows 6, 7, 8"),
        (LINE + "Höchstwert,4,7.8\n", "row 6"),
        (LINE + "Kopā,10,20\nVidēji,2.5,5\n", "rows 6, 7"),
        ("g,x,y\nA,1,2.1\nA,2,3.9\n,3,6\nB,3,6.2\nB,4,7.8\n,7,14\n", "rows 4, 7"),
        (TOWNS + "Gesamt,10,20\n", "row 6"),
        (TOWNS + "Среднее,2.5,5\nМин,1,2.1\nМакс,4,7.8\n", "rows 6, 7, 8"),
        (BARE + "Moyenne,5.0\n", "row 6"),
        (BARE + "\n10,20\n", "row 7"),
        (BARE + "10,20\n", "row 6"),
        (BARE + "\n2.5,5.0\n1.29,2.51\n", "rows 7, 8"),
        (LINE.replace("y\n", "y\nToplam,10,20\nOrtalama,2.5,5\n"), "rows 2, 3"),
        (BARE.replace("y\n", "y\nRazem,20\n"), "row 2"),
        ("g,x,y\nA,1,2.1\nA,2,3.9\nMean,1.5,3\nB,3,6.2\nB,4,7.8\nMean,3.5,7\n", "rows 4, 7"),
        (
            "g,x,y\nA,1,2.1\nA,2,3.9\nA小計,3,6\nB,3,6.2\nB,4,7.8\nB小計,7,14\n総計,10,20",
            "rows 4, 7, 8",
        ),
        ("g,x,y\nNord,3,6\n,1,2.1\n,2,3.9\nSüd,7,14\n,3,6.2\n,4,7.8\n", "rows 2, 5"),
        ("g,x,y\nA,1,2.1\nA,2,3.9\nB,3,6.2\nB,4,7.8\nØ A,1.5,3\nØ B,3.5,7\n", "rows 6, 7"),
        ("x,y,\n1,2.1,\n2,3.9,\n3,6.2,\n4,7.8,\n10,20,Summe\n", "row 6"),
        ("x;y\n1 m;2,1 bar\n2 m;3,9 bar\n3 m;6,2 bar\n4 m;7,8 bar\nMédia;5,0 bar\n", "row 6"),
        (LINE.replace(",", "  ") + "Sum  10  20\n", "row 6"),
    ],
)
def test_summary_rows_are_left_out_and_named(read, content, rows):
    table = read(content)
    assert (list(table.variables["x"]), list(table.target)) == ([1, 2, 3, 4], Y)
    assert f"Left out {rows} (" in left_out(table)
    assert not doubted(table)


@pytest.mark.parametrize(
    "content",
    [
        "x,y\n1,2\n2,4\n3,6\n",
        "p,x,y\nA,1,2\nB,2,4\nC,3,6\n",
        "p,x,y\nlow,100,0.25\nmid,200,0.5\nhigh,300,0.75\n",
        "x,y\n" + "".join(f"{i / 7},{i * 0.37}\n" for i in range(12)),
        "x,y\n1,1\n1,1\n2,2\n4,4\n8,8\n16,16\n",
        "x,y\n1,2.1\n2,3.9\n3,6.2\n3,6.2\n1,2.1\n",
        "x,y\n1,2.1\n2,3.9\n3,6.2\n\n1,2.1\n2,3.9\n3,6.2\n",
        "x,y\n5,2.1\n5,2.3\n5,2.2\n10,4.1\n10,4.3\n10,4.2\n",
        LINE + "Testigo,7,3.3\n",
        "x,y\n0,0.1\n5,2.4\n10,5.3\n15,7.8\n",
        "x,y\n1,2.5\n2,5\n4,10\n8,20\n15,37.5\n",
        "g,x,y\nmin,1,5.5\nmin,1,5.7\nmax,5,27.4\nmax,5,27.4\n",
        "g,x,y\nA,5,2.2\n,5,2.1\n,5,2.3\nB,10,4.2\n,10,4.1\n,10,4.3\n",
        "g,x,y\nA,1,2.1\nA,3,6.1\nB,2,4.1\nB,4,7.8\n",
    ],
)
def test_honest_rows_stay_without_a_word(read, content):
    table = read(content)
    assert table.rows == len(content.split()) - 1
    assert not doubted(table)


@pytest.mark.parametrize(
    ("content", "row"),
    [
        (LINE + "Total,11,25\n", "row 6 ('Total')"),
        (TOWNS + "\nLSD,0.3,0.4\n", "row 7 ('LSD')"),
        (TOWNS + "Total general,11,25\n", "row 6 ('Total general')"),
        (LINE + "Mittel,2.5,5.0\nGD,0.77,1.41\n", "row 7 ('GD')"),
        (TOWNS + "Mittel,2.5,5\nAbweichung,1.29,2.51\nGrenze,0.77,1.41\n", "row 8 ('Grenze')"),
        ("x,y\n1,2.13\n2,3.91\n3,6.24\n4,7.80\n2.5,5.02\n", "row 6 (the mean)"),
    ],
)
def test_a_doubtful_row_is_kept_and_named(read, content, row):
    table = read(content)
    assert table.rows == 5
    assert row in doubted(table)
    assert read(content, summaries="drop").rows == 4


@pytest.mark.parametrize("foot", ["Gemiddelde,2.5,5", "Somma,10,20"])
def test_small_whole_numbers_are_evidence_enough_under_a_label(read, foot):
    assert read("plot,x,y\nA,1,2\nB,2,4\nC,3,6\nD,4,8\n" + foot).rows == 4


def test_a_wrong_total_in_a_column_of_numbers_is_a_missing_value(read):
    table = read(BARE + "Total,25\n")
    assert (list(table.target), table.skipped_rows) == (Y, 1)


def test_summaries_can_be_kept(read):
    assert list(read(LINE + "Total,10,20\n", summaries="keep").target) == [*Y, 20]


def test_what_pandas_describes_is_left_out(read):
    frame = pd.DataFrame({"x": [1, 2, 3, 4], "y": Y})
    table = read(pd.concat([frame, frame.describe()]).round(3).to_csv())
    assert list(table.target) == Y


def test_subtotals_all_through_a_long_file(read):
    lines = ["site,x,y"]
    for group in range(30):
        rows = [(i + group, i * i % 17 + 0.25) for i in range(100)]
        lines += [f"S{group},{x},{y}" for x, y in rows]
        lines.append(f"Zwischensumme {group},{sum(x for x, _ in rows)},{sum(y for _, y in rows)}")
    assert read("\n".join(lines)).rows == 3000


STATISTICS = {
    "Summa": sum,
    "Keskiarvo": st.mean,
    "Hajonta": st.stdev,
    "Keskivirhe": lambda v: st.stdev(v) / len(v) ** 0.5,
    "Vaihtelu": lambda v: 100 * st.stdev(v) / st.mean(v),
    "Pienin": min,
    "Suurin": max,
    "Mediaani": st.median,
    "Lukumäärä": len,
}
LABELS = [
    lambda group, row: f"P{group}{row}",
    lambda group, row: ["Etelä", "Länsi", "Itä"][group],
    lambda group, row: "".join(random.Random(100 * group + row).choices("aeiklmnost", k=6)),
]


def trial(seed, with_summaries):
    """Groups of measurements, each perhaps with its statistics, rounded as printed."""
    chance = random.Random(seed)
    label, digits = chance.choice(LABELS), chance.choice([1, 2, 3])
    names = chance.sample(list(STATISTICS), chance.randint(0, 3))
    names = list(dict.fromkeys([chance.choice(["Summa", "Keskiarvo"]), *names])) * with_summaries
    chance.shuffle(names)
    is_head, lines, data = chance.random() < 0.25, ["site,x,z,y"], []
    for group in range(chance.randint(1, 3)):
        rows = [
            [round(chance.uniform(1, top), digits) for top in (10, 50, 200)]
            for _ in range(chance.randint(3, 9))
        ]
        data += [row[-1] for row in rows]
        body = [",".join(map(str, [label(group, i), *row])) for i, row in enumerate(rows)]
        foot = [
            ",".join(
                [name, *(f"{STATISTICS[name](v):.{digits}f}" for v in zip(*rows, strict=True))]
            )
            for name in names
        ]
        lines += foot + body if is_head else body + foot
    return "\n".join(lines), data


@pytest.mark.parametrize("with_summaries", [True, False])
def test_random_trials_keep_exactly_their_measurements(read, with_summaries):
    for seed in range(40):
        content, data = trial(seed, with_summaries)
        table = read(content)
        assert (list(table.target), doubted(table)) == (data, ""), content


def test_a_closing_sum_is_left_out_though_it_continues_a_series(read):
    rows = "1,2.36\n2,4.44\n4,7.63\n8,17.04\n15,38.09\n30,70.78\n"
    assert read(f"x,y\n{rows}60,140.34\n").rows == 6
    assert read(f"x,y\n{rows}60,140.61\n").rows == 7
