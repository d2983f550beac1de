"""A lateral's profile as a figure and as CSV, in metric or US units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.hydraulics.profiles import Profile
from outletfit.hydraulics.units import EVERYDAY, FOOT, GALLON, INCH, METRE_OF_WATER

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MARKERS = 80
_SMALL_FLOW = 5e-5  # m³/s; drippers and micro-sprinklers are rated by the hour


@dataclass(frozen=True)
class Unit:
    """A unit for output: its size in SI, and the decimals that are worth showing."""

    label: str
    size: float
    places: int

    def number(self, value: float) -> str:
        return f"{value / self.size:z.{self.places}f}"

    def __call__(self, value: float) -> str:
        return f"{self.number(value)} {self.label}"


@dataclass(frozen=True)
class Units:
    length: Unit
    diameter: Unit
    head: Unit
    flow: Unit
    small_flow: Unit
    velocity: Unit

    def flow_like(self, flow: float) -> Unit:
        return self.small_flow if flow < _SMALL_FLOW else self.flow


METRIC = Units(
    Unit("m", 1.0, 2),
    Unit("mm", 1e-3, 2),
    Unit("m", 1.0, 3),
    Unit("l/s", 1e-3, 4),
    Unit("l/h", 1e-3 / 3600, 3),
    Unit("m/s", 1.0, 2),
)
US = Units(
    Unit("ft", FOOT, 1),
    Unit("in", INCH, 3),
    Unit("psi", EVERYDAY["psi"][1] / METRE_OF_WATER, 3),
    Unit("gpm", GALLON / 60, 3),
    Unit("gph", GALLON / 3600, 3),
    Unit("ft/s", FOOT, 2),
)
SYSTEMS = {"metric": METRIC, "us": US}


def columns(solved: Profile, units: Units, flow: Unit) -> list[tuple[str, Unit, FloatArray]]:
    """A name, a unit and the SI values for each thing known about the outlets."""
    return [
        ("distance", units.length, solved.distances),
        ("elevation", units.length, solved.lateral.slope * solved.distances),
        ("diameter", units.diameter, solved.diameters),
        ("pipe flow", flow, solved.pipe_flows),
        ("velocity", units.velocity, solved.velocities),
        ("friction", units.head, solved.losses),
        ("head", units.head, solved.heads),
        ("flow", flow, solved.flows),
    ]


def records(solved: Profile, units: Units = METRIC) -> list[dict[str, float]]:
    """One record an outlet, from the inlet, with the unit in each key: `head_m`, `flow_l_s`."""
    table = {"outlet": list(range(1, solved.outlets + 1))}
    for name, unit, values in columns(solved, units, units.flow):
        key = f"{name} {unit.label}".replace(" ", "_").replace("/", "_")
        table[key] = (values / unit.size).tolist()
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def profile_csv(solved: Profile, units: Units = METRIC) -> str:
    rows = records(solved, units)
    lines = (",".join(f"{value:z.10g}" for value in row.values()) for row in rows)
    return "\n".join([",".join(rows[0]), *lines]) + "\n"


def draw_profile(axes: Axes, solved: Profile, units: Units = METRIC, **line: Any) -> None:
    """Draw the head against the distance from the inlet. `line` goes to `Axes.plot`."""
    distances = np.concatenate(([0.0], solved.distances)) / units.length.size
    axes.plot(distances, solved.all_heads / units.head.size, **{**_markers(solved), **line})
    axes.set_xlabel(f"Distance from the inlet ({units.length.label})")
    axes.set_ylabel(f"Pressure head ({units.head.label})")


def profile_figure(
    solved: Profile, units: Units = METRIC, max_spread: float | None = None
) -> Figure:
    """The heads with their low point and allowed band, over the flows if those vary."""
    from outletfit.reporting import style

    varying = bool(solved.lateral.emitter.exponent)
    figure, grid = style.new_figure(
        1 + varying, height=5.6 if varying else 4.2, sharex=True, squeeze=False
    )
    axes = grid[0, 0]
    draw_profile(axes, solved, units, label="Head")
    _mark_design(axes, solved, units, max_spread)
    pipes = ", then ".join(
        f"{section.segments:,} on {units.diameter(section.diameter)}" for section in solved.sections
    )
    axes.set_title(f"Outlets: {pipes}. Spread {units.head(solved.spread)}", loc="left", wrap=True)
    figure.legend(loc="outside lower center", ncols=4)
    if varying:
        unit, below = units.flow_like(solved.lateral.emitter.flow), grid[1, 0]
        distances = solved.distances / units.length.size
        below.plot(distances, solved.flows / unit.size, color=style.GREEN, **_markers(solved))
        below.set(xlabel=axes.get_xlabel(), ylabel=f"Outlet flow ({unit.label})")
        axes.set_xlabel("")
    return figure


def _mark_design(axes: Axes, solved: Profile, units: Units, max_spread: float | None) -> None:
    from outletfit.reporting import style

    low, lowest = solved.lowest_point, float(solved.all_heads.min())
    where = solved.lateral.length(low) / units.length.size if low else 0.0
    label = f"Lowest, {units.head(lowest)}"
    axes.plot(where, lowest / units.head.size, "v", color=style.VERMILION, ms=8, label=label)
    if max_spread is not None:
        band = (lowest / units.head.size, (lowest + max_spread) / units.head.size)
        label = f"Allowed spread, {units.head(max_spread)}"
        axes.axhspan(*band, color=style.SKY, alpha=0.15, linewidth=0, label=label)
    joins = np.cumsum([section.segments for section in solved.sections])[:-1]
    for number, outlet in enumerate(joins):
        where = solved.lateral.length(outlet) / units.length.size
        label = "" if number else "Change of diameter"
        axes.axvline(where, color=style.GREY, linestyle="--", linewidth=1, label=label)


def _markers(solved: Profile) -> dict[str, Any]:
    return {"marker": "o", "markersize": 3} if solved.outlets <= _MOST_MARKERS else {}
