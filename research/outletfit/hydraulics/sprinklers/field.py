"""Laying sprinklers out on a field, and the water that reaches it."""

import math

from outletfit.errors import InputError
from outletfit.hydraulics.checks import DesignError, require_not_negative, require_positive


def dose(flow: float, duration: float, area: float, evaporation: float = 0.0) -> float:
    """Return the depth of water, in m, that reaches `area` after a share has evaporated."""
    require_positive("flow", flow)
    require_positive("duration", duration)
    require_positive("area", area)
    if not 0 <= evaporation < 1:
        raise InputError(f"Evaporation is a share below 1, such as 0.08, not {evaporation:g}.")
    return flow * duration * (1 - evaporation) / area


def sprinkler_count(
    distance: float, spacing: float, radius: float, first_spacing: float | None = None
) -> int:
    """Return the most sprinklers that wet no ground beyond `distance` from the main."""
    require_positive("distance to the edge of the field", distance)
    require_positive("spacing", spacing)
    require_positive("wetted radius", radius)
    lead = spacing if first_spacing is None else first_spacing
    require_not_negative("first spacing", lead)
    count = 1 + math.floor((distance - lead - radius) / spacing + 1e-9)  # an exact fit counts
    if count < 1:
        raise DesignError(f"Even one sprinkler wets up to {lead + radius:.4g} m from the main.")
    return count


def lateral_spacing(radius: float) -> tuple[float, float]:
    """Return the advised and the largest distance between laterals: R·√2 and 1.5·R."""
    require_positive("wetted radius", radius)
    return math.sqrt(2) * radius, 1.5 * radius
