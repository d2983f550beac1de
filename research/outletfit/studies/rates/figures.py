"""Trajectories over the readings, the phase plane, and where the rivals part."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from outletfit.arrays import FloatArray
from outletfit.formulas.evaluation import evaluate
from outletfit.rates.integration import Integrator
from outletfit.rates.results import RatesResult
from outletfit.rates.series import stretches
from outletfit.reporting.style import BLACK, COLOURS, GREY, VERMILION, literal, new_figure

_MOST_POINTS, _CURVE_POINTS = 2000, 300
_MOST_PANELS = 3


def _label(result: RatesResult, name: str) -> str:
    series = result.fitted.series
    since = f" (days from {series.origin})" if name == series.time and series.origin else ""
    return literal(series.headings.get(name, name)) + since


def _colour(run: int) -> str:
    return COLOURS[run % len(COLOURS)]


def _curves(result: RatesResult) -> Iterator[tuple[int, FloatArray, FloatArray]]:
    """Each segment's run, and its times and states, closely enough to be drawn as a line."""
    series, path = result.fitted.series, result.fitted.path
    integrator = Integrator(result.system.model(series.inputs)[0])
    for rows in stretches(result.fitted.cuts):
        times, states = series.times[rows], path[rows]
        if series.rows < _MOST_POINTS:
            close = np.linspace(times[0], times[-1], _CURVE_POINTS)
            settings = series.drive_of(rows.start), series.spread, 1e-7, 10_000
            found = integrator.path(states[0], close, *settings, lsoda=True, slopes=False)
            times, states = (times, states) if found is None else (close, found[:, 0])
        yield series.run_of(rows.start), times, states


def _points(result: RatesResult, axes: Any, x: FloatArray, y: FloatArray) -> None:
    series = result.fitted.series
    stride = -(-series.rows // _MOST_POINTS)
    size = 4.5 if series.rows < 200 else 2.0
    for run, rows in enumerate(stretches(series.cuts)):
        style = {"color": _colour(run), "markerfacecolor": "none", "markeredgewidth": 0.8}
        label = literal(series.runs[run]) if 1 < len(series.runs) <= len(COLOURS) else None
        axes.plot(x[rows][::stride], y[rows][::stride], "o", markersize=size, label=label, **style)


def trajectories(result: RatesResult) -> Figure:
    series, count = result.fitted.series, len(result.equations)
    layout = {"sharex": True, "squeeze": False, "width_ratios": (3, 2)}
    figure, panels = new_figure(count, 2, height=1.2 + 1.9 * count, **layout)
    curves = list(_curves(result))
    for index, (state, (left, right)) in enumerate(zip(series.states, panels, strict=True)):
        readings = series.readings[:, index]
        _points(result, left, series.times, readings)
        for run, times, states in curves:
            left.plot(times, states[:, index], color=_colour(run), linewidth=1.2)
        _points(result, right, series.times, result.fitted.path[:, index] - readings)
        right.axhline(0, color=GREY, linewidth=0.8)
        left.set_ylabel(_label(result, state))
        right.set_ylabel("Residual")
    for axes in panels[-1]:
        axes.set_xlabel(_label(result, series.time))
        axes.locator_params(axis="x", nbins=5)
    if panels[0, 0].get_legend_handles_labels()[0]:
        panels[0, 0].legend(title="Run")
    return figure


def has_phase_plane(result: RatesResult) -> bool:
    return len(result.equations) > 1 or not result.system.inputs


def phase_plane(result: RatesResult) -> Figure:
    """Each state against another, with the flow if there are two. A lone one, against its rate."""
    series, system = result.fitted.series, result.system
    pairs = list(combinations(range(len(series.states)), 2))[:_MOST_PANELS]
    figure, (panels,) = new_figure(
        1, len(pairs) or 1, height=3 if pairs[1:] else 4.2, squeeze=False
    )
    if not pairs:
        _rate_curves(result, panels[0])
    curves = list(_curves(result))
    for axes, (x, y) in zip(panels, pairs, strict=False):
        _points(result, axes, series.readings[:, x], series.readings[:, y])
        for run, _, states in curves:
            axes.plot(states[:, x], states[:, y], color=_colour(run), linewidth=1.2)
        axes.set(xlabel=_label(result, series.states[x]), ylabel=_label(result, series.states[y]))
    if len(pairs) == 1 and not system.inputs:
        limits = panels[0].get_xlim(), panels[0].get_ylim()
        grid = np.meshgrid(*(np.linspace(low, high, 40) for low, high in limits))
        values: dict[str, Any] = {**dict(zip(series.states, grid, strict=True)), **system.constants}
        flow = [np.ma.masked_invalid(evaluate(tree, values)) for tree in system.families.values()]
        panels[0].streamplot(*grid, *flow, color="#c4c9cf", linewidth=0.6, density=0.8, zorder=1)
        panels[0].set(xlim=limits[0], ylim=limits[1])
        panels[0].grid(False)
    return figure


def _rate_curves(result: RatesResult, axes: Any) -> None:
    (state,) = result.system.states
    low, high = result.system.ranges[state]
    margin = 0.25 * (high - low)
    x = np.linspace(max(low - margin, low / 2) if low > 0 else low - margin, high + margin, 300)
    axes.axvspan(low, high, color="#eef1f4", label="The readings' range")
    for number, system in enumerate((result.system, *result.system.rivals[:_MOST_PANELS])):
        rate = evaluate(system.families[state], {state: x, **system.constants})
        style = {"color": COLOURS[number], "linestyle": "--"} if number else {"color": BLACK}
        axes.plot(x, rate, label=f"Rival {number}" if number else "The law", **style)
    axes.set(xlabel=_label(result, state), ylabel=f"Rate of {_label(result, state)}")
    axes.legend()


def partings(result: RatesResult) -> Figure:
    rivals = result.rivals
    columns = min(len(rivals), _MOST_PANELS)
    rows = -(-len(rivals) // columns)
    figure, panels = new_figure(rows, columns, height=2.9 * rows, squeeze=False)
    for number, (axes, rival) in enumerate(zip(panels.flat, rivals, strict=False), 1):
        parting = rival.parting
        own, other = parting.paths[:, :, result.system.states.index(parting.state)]
        axes.plot(parting.times, own, color=BLACK, label="The law")
        axes.plot(parting.times, other, "--", color=VERMILION, label=f"Rival {number}")
        start = ", ".join(f"{name} = {value:g}" for name, value in parting.start.items())
        axes.set_title(literal(f"From {start}"), wrap=True)
        axes.set(xlabel="Time from the start", ylabel=_label(result, parting.state))
        axes.legend()
    for axes in panels.flat[len(rivals) :]:
        axes.set_visible(False)
    return figure
