import json

import numpy as np
import pytest

from outletfit import load_formula
from outletfit.reporting.style import render_figure
from outletfit.studies.measurements import Evidence, curve_figures, residual_figures
from outletfit.tables.table import Table

RANDOM = np.random.default_rng(0)


def read(folder):
    page = (folder / "report.md").read_text(encoding="utf-8")
    return page, json.loads((folder / "results.json").read_bytes())


def test_a_fits_report_holds_its_json_and_names_the_outlier(cli, tmp_path):
    t = np.arange(12.0)
    y = 2 * t + 1 + RANDOM.normal(0, 0.1, 12) + 500 * (t == 4)
    lines = "".join(f"{1.7e9 + a},{b},0.1\n" for a, b in zip(t, y, strict=True))
    (tmp_path / "d.csv").write_text("t,<b>$y_$</b>,s\n" + lines, encoding="utf-8")
    options = ("--data", tmp_path / "d.csv", "--target", "<b>$y_$</b>", "--sigma", "s")
    printed = cli.json("fit", "a*(t - t0)", *options, "--objective", "robust", "--out", tmp_path)
    page, results = read(tmp_path)
    assert {key: results[key] for key in printed} == printed
    assert results["parameters"]["t0"]["value"] == pytest.approx(1.7e9 - 0.5, abs=0.2)
    assert "On 11 rows" in results["finding"]
    assert "| 6 | 509" in page or "| 6 | 508" in page
    assert "<b>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert [entry["path"] for entry in results["provenance"]["inputs"]] == ["d.csv"]


def test_the_finding_of_a_failed_fit_says_so(cli, tmp_path):
    cli.text("fit", "a*sin(m)", "--n0", "1:4", "--out", tmp_path)
    assert "Warning: The fit is no better than a constant" in read(tmp_path)[1]["finding"]


def test_a_far_outlier_does_not_squash_the_curve():
    x = np.arange(1.0, 11)
    table = Table({"x": x}, np.where(x == 3, 1e6, x), sigma=np.full(10, 0.1))
    top = curve_figures.overview(Evidence(load_formula("(x)"), table, False, [3])).axes[0]
    assert top.get_ylim()[1] < 12
    assert [text.get_text() for text in top.texts] == ["row 3"]


def test_of_many_rows_and_columns_the_telling_ones_are_drawn():
    columns = {f"x{i}": RANDOM.uniform(1, 2, 20_000) for i in range(40)}
    y = columns["x0"] * columns["x1"] + 0.1 * np.cos(6 * columns["x33"])
    y[12_345] += 0.5
    evidence = Evidence(load_formula("x0*x1"), Table(columns, y), relative=False)
    assert (evidence.abscissa, evidence.panels[0], len(evidence.panels)) == (None, "x33", 6)
    assert 12_345 in evidence.drawn
    assert len(evidence.drawn) < 5000
    assert len(render_figure(lambda: residual_figures.residual_panels(evidence))) < 1_500_000


def test_values_spread_over_decades_get_logarithmic_axes():
    x = np.geomspace(0.1, 1e4, 6)
    top = curve_figures.overview(
        Evidence(load_formula("x^1.5"), Table({"x": x}, x**1.5), True)
    ).axes[0]
    assert (top.get_xscale(), top.get_yscale()) == ("log", "log")


def test_a_searchs_report_has_its_front_and_rivals_and_keeps_its_files(cli, tmp_path):
    x = np.linspace(1, 3, 15)
    lines = "".join(f"{a},{2.5 * a + 1 + RANDOM.normal(0, 0.1)}\n" for a in x)
    (tmp_path / "d.csv").write_text("x,y\n" + lines, encoding="utf-8")
    options = ("--data", tmp_path / "d.csv", "--target", "y", "--steps", 60, "--max-size", 9)
    printed = cli.json("search", *options, "--out", tmp_path)
    page, results = read(tmp_path)
    assert {key: results[key] for key in printed} == printed
    assert printed["rivals"]
    assert all(f"`{row['expression']}`" in page for row in printed["front"] + printed["rivals"])
    assert all((tmp_path / name).is_file() for name in ("front.csv", "figures/front.svg"))
