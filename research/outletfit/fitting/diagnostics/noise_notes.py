"""The noise in plain words, which are the same for `fit` and `search`."""

from collections.abc import Iterator

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.correlation import orthonormal_basis
from outletfit.fitting.likelihood.estimation import NoiseEstimate
from outletfit.fitting.likelihood.noise_level import COUNTS, NoiseLevel

_MATTERS = 1.25  # the least factor on a standard error that is worth a note

_KINDS = {
    "even": "additive, with a standard deviation of {size:.3g}",
    "proportional": "multiplicative, with a standard deviation of {percent:.3g} % of the value",
    "softened": "mixed: {percent:.3g} % of the value, and additive below a value of {floor:.3g}",
    "given": "{size:.3g} times the given sigmas",
    "poisson": "that of Poisson counts",
    "binomial": "that of binomial trials",
}
_CORRELATIONS = {
    "serial": "The errors are serially correlated, by {value:.2f} from one row to the next",
    "shared": "Replicates share an error, which holds {share:.3g} % of the variance",
}
_CAUSES = {
    "serial": "A drift does this, and so does a formula or a group that is missed.",
    "shared": "An error in each setting does this, and so does a formula that misses them.",
}


def describe_noise(level: NoiseLevel) -> str:
    """Such as "additive, with a standard deviation of 0.3"."""
    return _KINDS[level.kind].format(size=level.size, percent=100 * level.size, floor=level.floor)


def exactness_note(reason: str) -> str:
    return (
        f"The table was taken as exact, since {reason}. So the largest error was minimised. "
        "If it holds measurements, give --objective squares."
    )


def noise_notes(noise: NoiseEstimate, point: FloatArray) -> Iterator[str]:
    """What the standard errors allow for, and what they do not."""
    level = noise.level
    if level is None:
        yield "The loss is not taken for a likelihood: standard errors are an M-estimator's."
    elif noise.uncertain:
        own = f" The target's own noise is estimated as {level.size:.3g}." * bool(level.parameters)
        yield (
            f"The fit, its standard errors and any χ² allow for the uncertainty of "
            f"{', '.join(noise.uncertain)}. The measures of error are still vertical.{own}"
        )
    elif noise.is_rounding:
        yield "The formula meets the rows to their last digit, so the noise is that of rounding."
    elif level.kind in COUNTS and level.size > 1:
        yield (
            f"The counts are overdispersed: their variance is {level.size**2:.3g} times that of "
            f"{describe_noise(level).removeprefix('that of ')}, or the formula misses something. "
            "Standard errors and intervals allow for it."
        )
    elif found := level.correlation:
        yield (
            f"{_correlation(found.kind, found.value)}. {_CAUSES[found.kind]} Standard errors and "
            "intervals allow for it."
        )
    yield from noise_doubts(noise, point)


def noise_doubts(noise: NoiseEstimate, point: FloatArray) -> Iterator[str]:
    """Why the standard errors, and so any bands, may be too narrow."""
    level = noise.level
    if level and level.kind in COUNTS and COUNTS[level.kind].is_held(noise.model.predicted(point)):
        yield (
            "The formula is held at the edge of what a mean can be, so its standard errors are not "
            "to be trusted. A form that cannot cross the edge, such as an exponential, is safer."
        )
    yield from _not_allowed_for(noise, point)


def _not_allowed_for(noise: NoiseEstimate, point: FloatArray) -> Iterator[str]:
    found, level = noise.ignored, noise.level
    has_auto = level is not None and level.kind not in COUNTS
    if noise.copies:
        yield (
            f"Of the rows, {noise.copies:,} repeat an earlier one to the last digit. If they are "
            "copies, the standard errors are too small. --objective auto counts each row once."
        )
        return
    if found is None or not (basis := orthonormal_basis(noise.model.jacobian(point))).size:
        return
    factor = np.sqrt(found.variance * np.linalg.eigvalsh(found.covariance(basis)).max())
    if factor > _MATTERS:
        kind = found.pattern.kind
        yield (
            f"{_correlation(kind, found.value)}. {_CAUSES[kind]} The standard errors take the rows "
            f"as independent, so they are too small, by a factor of up to {factor:.2g}."
            + " --objective auto allows for it."
            * has_auto
        )


def _correlation(kind: str, value: float) -> str:
    return _CORRELATIONS[kind].format(value=value, share=100 * value)
