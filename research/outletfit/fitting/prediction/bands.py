"""Bands from a curve's values and standard errors, and the average of several curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.noise_level import COUNTS, NoiseLevel
from outletfit.formulas.equations import Transform

_HALVINGS = 45
_LEEWAY = 2.0  # the factor by which an end's reach may differ from what the formula bears out
_UNBOUNDED = 1e6  # times the value: an end that still grows there has met a pole


@dataclass(frozen=True, eq=False)
class Estimated:
    """A curve at some rows. `widened` is its `variance`, with any part that rests on fewer degrees
    of freedom than the noise made so much larger that one quantile of t serves for all.
    `extremes` are as a linearisation has them, if the noise is not additive.
    """

    value: FloatArray
    variance: FloatArray
    widened: FloatArray
    extremes: FloatArray | None


@dataclass(frozen=True, eq=False)
class Setting:
    """What the formulas' bands share at some rows. `sigma` is the rows' own uncertainty."""

    level: float
    noise: NoiseLevel
    transform: Transform | None
    columns: Mapping[str, FloatArray]
    sigma: FloatArray | None

    def reach(self, degrees_of_freedom: float | None = None) -> float:
        """The standard errors from the middle of a band to its end."""
        freedom = degrees_of_freedom or self.noise.degrees_of_freedom
        return float(stdtrit(freedom, (1 + self.level) / 2))


def bands_of(curve: Estimated, setting: Setting) -> tuple[list[FloatArray], FloatArray]:
    """The low and high ends of the confidence and the prediction band, and the noise's sd."""
    value, widened = curve.value, np.sqrt(curve.widened)
    noise, transform, sigma = setting.noise, setting.transform, setting.sigma
    centre, slope = transform.forward(value, setting.columns) if transform else (value, np.ones(1))
    if noise.kind == "given" and sigma is not None:  # it is in the target's units
        sigma = sigma * np.abs(slope)
    error, tails = widened * np.abs(slope), ((1 - setting.level) / 2, (1 + setting.level) / 2)
    ends = [_curve_quantile(noise, centre, tail, error) for tail in tails]
    ends += [noise.quantile(centre, tail, error, sigma) for tail in tails]
    if transform:
        ends = [_back(transform, end, centre, value, setting.columns) for end in ends]
        ends = [order(*pair) for pair in (ends[:2], ends[2:]) for order in (np.minimum, np.maximum)]
    if curve.extremes is not None and not transform:
        ends = _borne_out(ends, curve, setting)
    return ends, noise.sd(centre, sigma) / np.abs(slope)


def _borne_out(ends: Sequence[FloatArray], curve: Estimated, setting: Setting) -> list[FloatArray]:
    """The ends of bands on a logarithmic or logit scale, held near what the formula can do.

    That scale suits a formula that cannot reach zero. Where one can, as a*exp(-t) + c does, one end
    would run off without limit and the other never cross zero.
    """
    assert curve.extremes is not None
    noise, sides = setting.noise, np.array([[-1], [1]])
    linear = setting.reach() * np.sqrt(curve.widened)
    actual = np.maximum(sides * (curve.extremes - curve.value), 0)
    least, most = np.fmin(linear, actual) / _LEEWAY, np.fmax(linear, actual) * _LEEWAY
    reach = np.fmax(np.minimum(sides * (np.array(ends[:2]) - curve.value), most), least)
    low, high = within_range(curve.value + sides * reach, noise)
    if noise.kind in COUNTS:  # a skewed count's quantile may fall short of its mean's band
        size = np.asarray(noise.sigma or 1.0 if setting.sigma is None else setting.sigma) ** -2.0
        inner = np.abs(np.ceil(low * size - 1e-9)) / size, np.floor(high * size + 1e-9) / size
        return [low, high, np.minimum(ends[2], inner[0]), np.maximum(ends[3], inner[1])]
    tail = (1 - setting.level) / 2
    lowest, highest = (
        noise.quantile(x, p, 0.0, setting.sigma) for x, p in ((low, tail), (high, 1 - tail))
    )
    return [
        low,
        high,
        np.fmin(np.fmax(ends[2], lowest), low),
        np.fmax(np.fmin(ends[3], highest), high),
    ]


def within_range(values: FloatArray, noise: NoiseLevel) -> FloatArray:
    """A mean count is never negative, nor a probability above 1."""
    return np.clip(values, 0, COUNTS[noise.kind].highest) if noise.kind in COUNTS else values


def averaged(curves: Sequence[Estimated], weights: FloatArray) -> Estimated:
    """The mean and variance of their mixture, as in Bayesian model averaging. Where a curve is
    undefined, the others share its weight.
    """
    if len(curves) == 1:
        return curves[0]
    every = np.array([[each.value, each.variance, each.widened] for each in curves])
    defined = np.isfinite(every.sum(axis=1))
    if not defined.all():
        every = np.where(defined[:, None], every, 0.0)
    shares = weights[:, None] * defined
    shares /= shares.sum(axis=0)
    value, variance, widened = np.einsum("kn,kin->in", shares, every)
    between = np.einsum("kn,kn->n", shares, np.square(every[:, 0] - value))
    extremes = None
    if own := [each.extremes for each in curves if each.extremes is not None]:
        lows, highs = np.swapaxes(own, 0, 1)
        extremes = np.array([np.fmin.reduce(lows), np.fmax.reduce(highs)])
    return Estimated(value, variance + between, widened + between, extremes)


def _curve_quantile(
    noise: NoiseLevel, value: FloatArray, tail: float, stderr: FloatArray
) -> FloatArray:
    """On the scale on which the noise is additive. For counts, on that of the log or logit link."""
    if noise.kind not in COUNTS:
        return noise.quantile(value, tail, stderr, 0.0)
    family = COUNTS[noise.kind]
    mean = family.inside(value)
    step = stdtrit(noise.degrees_of_freedom, tail) * stderr / family.variance(mean)
    return np.asarray(1 / ((1 / mean - 1 / family.highest) * np.exp(-step) + 1 / family.highest))


def _back(
    transform: Transform,
    end: FloatArray,
    centre: FloatArray,
    value: FloatArray,
    columns: Mapping[str, FloatArray],
) -> FloatArray:
    """A band's end in the target's units. It stops where the left side's range does, as that of
    sqrt(y) does at 0, and is infinite past a pole, as 1/y has.
    """
    side = np.sign((end - centre) * transform.forward(value, columns)[1])

    def tried(point: FloatArray) -> tuple[FloatArray, FloatArray]:
        found = transform.backward(point, columns)
        miss = np.abs(transform.forward(found, columns)[0] - point)
        is_sound = miss <= 1e-6 * (np.abs(point) + np.abs(centre))
        return found, (is_sound & ((found - value) * side >= 0)) | (side == 0) | np.isnan(side)

    found, is_sound = tried(end)
    if is_sound.all():
        return found
    good, bad = np.where(is_sound, end, centre), end
    for _ in range(_HALVINGS):
        middle = (good + bad) / 2
        holds = tried(middle)[1]
        good, bad = np.where(holds, middle, good), np.where(holds, bad, middle)
    last = tried(good)[0]
    last = np.where(np.abs(last) < np.abs(value) / _UNBOUNDED**2, 0.0, last)
    last = np.where(np.abs(last) > _UNBOUNDED * np.abs(value), side * np.inf, last)
    return np.where(is_sound, found, last)
