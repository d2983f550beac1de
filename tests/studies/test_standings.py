"""The comparison's conclusions, on candidates chosen to trip them."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from outletfit import compare, exact_table, load_formula
from outletfit.reporting.markdown import render_page
from outletfit.reporting.report import publish
from outletfit.studies.comparison import standings as proved
from outletfit.studies.comparison.report import comparison_report
from outletfit.studies.discovery.finds import read_finds

PINNED = load_formula("euler-maclaurin-pinned").expression
FINDS = Path(__file__).parents[2] / "experiments/discoveries/every-region"
HOSTILE = "<b>x</b> *a* [b](c) $x$ | `d`"


def candidate(name, expression):
    return replace(load_formula(expression), name=name)


@pytest.fixture
def report(tmp_path):
    """Gives the results and the page of a comparison on a small grid."""

    def build(*formulas):
        comparison = compare(formulas, exact_table("1.5:3:0.5", "1:12"))
        built = comparison_report(comparison, [], "make")
        publish(built, tmp_path, results_only=True)
        results = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))
        return results, render_page(built.template, results)

    return build


def largest_error(formula, region):
    """By the sum itself, at points of the region."""
    m, first = np.linspace(*region.m, 61), int(region.n0[0])
    errors = [
        formula(m=m, n0=n0) * n0 ** (m + 1) / sum(i**m for i in range(1, n0 + 1)) - 1
        for n0 in [*range(first, first + 40), 100, 300, 3000]
    ]
    return np.abs(errors).max()


def test_the_ratio_is_that_of_the_errors_in_the_worst_region():
    usual, series = load_formula("christiansen"), load_formula("euler-maclaurin")
    found = proved.standings([series, usual])
    assert [(row.name, row.rank) for row in found.formulas] == [(usual.name, 1), (series.name, 2)]
    ratio = max(largest_error(series, r) / largest_error(usual, r) for r in found.regions.values())
    assert ratio <= found.formulas[1].ratio <= 1.02 * ratio
    assert found.yardstick.ratio == 1


@pytest.mark.parametrize(("size", "limit"), [(20, 0.6), (25, 0.14), (32, 0.01)])
def test_a_saved_find_is_proved_to_beat_christiansens_formula_in_every_region(size, limit):
    find = [find for find in read_finds(FINDS) if find.size <= size][-1]
    found = proved.standings([find])
    assert found.formulas[0].ratio <= limit
    for name, region in found.regions.items():
        bound = found.formulas[0].bounds[name]
        assert 0.9 * bound.lower <= largest_error(find, region) <= bound.upper


def test_only_what_is_proved_no_worse_at_every_count_is_recommended():
    rows = proved.standings([*proved.recommended(), load_formula("outletfit-short")]).formulas
    assert {row.name: row.every_count.no_worse for row in rows} == {
        "euler-maclaurin-pinned": True,
        "outletfit-full": True,
        "outletfit-short": False,
    }
    assert proved.recommended()[0].name == "euler-maclaurin-pinned"


def test_a_short_saved_find_has_half_of_christiansens_error_at_every_count():
    find = [find for find in read_finds(FINDS.with_name("every-count")) if find.size <= 23][-1]
    assert proved.standings([find]).formulas[0].every_count.upper <= 0.5


def test_half_a_spacing_is_measured_against_its_own_sum(report):
    results, page = report("christiansen")
    m, usual = np.linspace(1.5, 3, 4), load_formula("jensen-fratini")
    errors = [
        usual(m=m, n0=n0) * (n0 - 0.5) / (0.5 + sum((i / n0) ** m for i in range(1, n0))) - 1
        for n0 in range(1, 13)
    ]
    rows = results["half_spacing"]["formulas"]
    assert [row["name"] for row in rows] == ["christiansen", "jensen-fratini"]
    for row in rows:
        assert row["grid"] == pytest.approx(np.abs(errors).max())
        assert row["many_outlets"] == pytest.approx(np.abs(errors[9:]).max())
    assert "has 20 nodes as written, and 18 in its shortest spelling" in page


def test_the_regions_follow_the_range_of_m():
    assert len(proved.factor_regions()) == 4
    assert proved.factor_regions((1.9, 2.5))["laterals"] == proved.Region((1.9, 2), (10, math.inf))
    for m in (2.5, 3), (1.75, 2):
        assert list(proved.factor_regions(m)) == ["all", "many-outlets"]


@pytest.mark.parametrize(
    ("extra", "why"),
    [
        ("1e-12/(m - 1.852)", "proved to have no bound. At $`m`$ = 1.852"),
        ("0*sqrt((m - 1.8)*(m - 1.9))", "proved to have no bound. At $`m`$"),
        ("1e-12*n0", "proved to have no bound. The error grows without limit"),
        ("1e-15*tan(n0)", "no bound could be proved"),
    ],
    ids=["pole", "undefined", "unbounded", "unproved"],
)
def test_a_formula_without_a_bound_wins_nothing(report, monkeypatch, extra, why):
    monkeypatch.setattr(proved, "_PROOF_BUDGET", 150)
    results, page = report(candidate("awkward", f"{PINNED} + {extra}"), "christiansen")
    assert results["formulas"][0]["name"] == "awkward"  # it is the best on the grid
    assert "Christiansen's formula ranks first" in results["finding"]
    assert "awkward has no finite bound" in results["finding"]
    assert why in page
    assert results["first_place"] == {"published": ["christiansen"], "best": ["christiansen"]}
    last = results["ranking"][-1]
    assert (last["name"], last["best_for_its_size"]) == ("awkward", False)
    assert {best["name"] for row in results["leaders"] for best in row["best"]} == {"christiansen"}


def test_with_no_bound_at_all_nothing_is_ranked(tmp_path):
    comparison = compare(["1/(m+1) + 1/(m - 1.852)"], exact_table("1.5:3:0.5", "1:5"))
    publish(comparison_report(comparison, [], "make"), tmp_path)
    page = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "**No formula here has a proved bound on its error, so none is ranked.**" in page


def test_the_same_formula_written_otherwise_ties_and_does_not_beat_it(report):
    same = candidate("same", "1/(1+m) + (3*n0 + sqrt(m-1))/(6*n0*n0)")
    results, _ = report(same, "christiansen", "two-term")
    assert [row["rank"] for row in results["standings"]["formulas"]] == [1, 1, 3]
    assert "share the first place" in results["finding"]
    assert "times" not in results["finding"]


def test_a_candidate_better_than_everything_is_first_and_not_called_published(report):
    results, page = report(candidate(HOSTILE, PINNED), "christiansen", "regression-2")
    assert results["finding"].startswith(r"Of 3 formulas, \<b\>x\</b\> \*a\* \[b\](c) \$x\$ \| ")
    assert "at most 0.28 times" in results["finding"]
    assert "<b>" not in page
    assert "No other published formula here is proved better than his in every region" in page
    assert page.index("**Candidates**") < page.index(r"| 1 | \<b")


def test_a_winner_that_is_worse_than_christiansens_says_so(report):
    results, _ = report("two-term", "continuous")
    assert "It is not proved better than Christiansen's formula" in results["finding"]


def test_the_projects_own_formulas_are_kept_apart():
    names = "christiansen", "euler-maclaurin-pinned", "1/(m+1)"
    kinds = [proved.provenance_of(load_formula(name)) for name in names]
    assert kinds == ["published", "own", "candidate"]


def test_the_doubts_follow_the_exponents_of_hazen_williams():
    doubts = proved.doubts()
    assert doubts["coefficient"] == pytest.approx(0.99**-1.852 - 1)
    assert doubts["diameter"] == pytest.approx(0.99**-4.871 - 1)
