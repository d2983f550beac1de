import json
import math

import pytest


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (
        f"2024-05-{day + 1:02},{5 * math.exp(-0.3 * day) + 0.02 * math.sin(day * day):.3f},"
        f"{5 - 5 * math.exp(-0.3 * day) + 0.02 * math.cos(day * day):.3f}"
        for day in range(12)
    )
    text = "\n".join(["date,A (<b>g</b>),B", *rows])
    (tmp_path / "batch.csv").write_text(text, encoding="utf-8")
    return "batch.csv"


def test_a_search_is_saved_reported_and_used_again(cli, table, tmp_path):
    found = cli.json("rates", "--data", table, "--steps", 300, "--out", "out")
    (a, b), saved = found["equations"], "out/system.toml"
    assert found["laws"] == {a: f"-c1*{a}", b: f"c1*{a}"}
    assert found["parameters"]["c1"]["value"] == pytest.approx(0.3, rel=0.01)
    stored = json.loads((tmp_path / "out/results.json").read_bytes())
    assert stored["equations"] == found["equations"]
    assert {"trajectories", "phase-plane"} <= {*stored["page"]["figures"]}
    assert "<b>" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")

    predicted = cli.json("predict", saved, "--at", "date=0,2", "--at", f"{a}=1,B=0")
    low, high = predicted["confidence"][a][1]
    assert low < predicted["value"][a][1] == pytest.approx(math.exp(-0.6), rel=0.01)
    assert high - low < 0.05
    lines = cli.text("predict", saved, "--data", table, "-o", "-").splitlines()
    assert float(lines[-1].split(",")[1]) == pytest.approx(5 * math.exp(-3.3), rel=0.05)
    assert "def rates(date, states):" in cli.text("export", saved, "--to", "python")
    refitted = cli.json("fit", saved, "--data", table)["parameters"]["c1"]
    assert refitted["value"] == pytest.approx(0.3, rel=0.01)


def test_fit_prints_typed_laws_with_their_errors(cli, table):
    text = cli.text("fit", "B' = k*(top - B)", "--data", table, "--time", "date", "--fix", "top=5")
    assert text.startswith("dB/ddate = 0.")
    assert "Standard error" in text
    assert "fixed" in text


def test_a_quotient_of_two_columns_is_no_derivative(cli, table, tmp_path):
    (tmp_path / "dp.csv").write_text("dp,dt,v\n2,1,1\n8,2,2\n18,3,3\n32,4,4\n", encoding="utf-8")
    assert (
        cli.json("fit", "dp/dt = a*v", "--data", "dp.csv", "--target", "dp")["expression"]
        == "2*v*dt"
    )
    assert "B" in cli.json("fit", "dB/dt = k*A", "--data", table)["equations"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fit", "B' = k", "--data", "batch.csv", "--bound", "k=0:1"), "--bound does not go with"),
        (("fit", "k*B", "--data", "batch.csv", "--time", "date"), "--time goes with rate laws"),
        (("fit", "B' = k"), "--data"),
        (("rates", "--data", "batch.csv", "--save", "law.txt"), "must end in .toml"),
        (("rates", "--data", "batch.csv", "--time", "dat"), "Did you mean 'date'"),
        (("export", "x' = -x", "--to", "excel"), "latex or python"),
        (("predict", "x' = -x", "--at", "x=1"), "Give the times and the start"),
        (("predict", "x' = -x", "--at", "y=1"), "The system takes t, x"),
    ],
)
def test_mistakes_get_a_message(cli, table, arguments, message):
    assert message in cli.error(*arguments)
