"""Whether a column of repeated whole numbers is a label or a quantity.

As a label, its levels' effects on the target are exchangeable. As a quantity, they follow a smooth
trend in the number. The Bayes factor is that of Zellner's g-prior, and the heading and the numbers
themselves give the prior odds.
"""

import math
import re
from collections.abc import Iterator

import numpy as np
from scipy.special import fdtrc, logsumexp

from outletfit.arrays import FloatArray
from outletfit.formulas.groups import Label
from outletfit.tables.table import Table

_IDENTIFIER = re.compile(
    r"(.*[\W_])?(id|subject|patient|individual|animal|specimen|sample|run|trial|batch|lot|"
    r"replicate|rep|group|block|plot|site|experiment|treatment|participant|person|plant|tree|"
    r"path|unit|item|device|lab|well|station|series)([\W_]*(no|number|id))?\W*",
    re.IGNORECASE,
)
_QUANTITY = re.compile(r"(time|age|dose|conc|concentration|temp|temperature)(\W.*)?", re.IGNORECASE)
# In nats for a label: numbers that count off the levels, those that an experimenter would choose
# or count, and any others.
_SERIAL, _ROUND, _IRREGULAR = 2.5, -1.0, 0.5
_SMALL = 30
_FALSE_ALARM = 0.005  # that levels which are alike seem to differ
_G = 10.0 ** np.arange(1, 9)
_MOST_DEGREE = 6
_ROUGH, _SIGNIFICANT = 0.4, 2.5  # a quantity's trend leaves less of the effects, or only noise
_ROUGH_IF_SERIAL = 0.03  # subjects are often numbered treatment by treatment, which makes a trend
_FEW_VALUES = 40  # another column with no more is adjusted for value by value
_SMOOTH, _SPARE_ROWS = 1e-3, 3  # what polynomials leave of a computed curve's variation


def log_odds_of_label(table: Table, name: str) -> float:
    """Above 0 if the variable is likelier to be a label."""
    label, values = table.as_label(name), np.unique(table.variables[name])
    if _IDENTIFIER.fullmatch(label.heading):
        return math.inf
    if _QUANTITY.fullmatch(label.heading):
        return -math.inf
    others = _other_columns(table, name, label)
    found = [each for view in _views(table, label) if (each := _effects(view, label, others))]
    if not found or values[0] < 0:  # no formula is likely to use it, or no label is so numbered
        return _ROUND
    prior = _ROUND if _is_computed(table, label) else _prior_odds(values)
    factors = [_trend(values, *each) for each in found] if len(values) > 2 else [0.0]
    return prior - float(logsumexp(factors) - math.log(len(factors)))


def _prior_odds(values: FloatArray) -> float:
    steps = np.diff(values)
    counts_off = steps.min() == 1 and np.ptp(values) < 1.2 * len(values)
    if counts_off and (values[0] % 100 <= 1 or len(values) == 2):
        return _SERIAL
    is_round = np.gcd.reduce(values.astype(np.int64)) > 1 or np.ptp(steps) == 0
    return _ROUND if is_round or values[-1] <= _SMALL else _IRREGULAR


def _varying(table: Table, label: Label) -> list[FloatArray]:
    return [x for x in table.variables.values() if not label.determines(x)]


def _views(table: Table, label: Label) -> Iterator[FloatArray]:
    """The target, and what shows a change in its size, its swings or its slope."""
    target, sizes = table.target, np.abs(table.target)
    yield target
    if sizes.all():
        yield np.log(sizes)
    yield np.abs(centred := target - np.median(target))
    if varying := _varying(table, label):
        ranks = max((np.unique(x, return_inverse=True)[1] for x in varying), key=np.max)
        yield centred * (ranks - ranks.mean())


def _is_computed(table: Table, label: Label) -> bool:
    """Whether the fullest level's rows show no noise. A computed table seldom has subjects."""
    rows = label.codes == label.counts.argmax()
    columns, target = [x[rows] for x in _varying(table, label)], table.target[rows]
    degree = min(_MOST_DEGREE + 1, (len(target) - 1 - _SPARE_ROWS) // max(len(columns), 1))
    if not columns or degree < 1:
        return False
    for scales in (columns, [np.log(x) if x.min() > 0 else x for x in columns]):
        design = np.hstack([_polynomials(x, degree) for x in scales])
        for view in (target, *([np.log(np.abs(target))] if target.all() else [])):
            left = view - design @ np.linalg.lstsq(design, view)[0]
            if left.std() * math.sqrt(len(view) / _SPARE_ROWS) < _SMOOTH * view.std():
                return True
    return False


def _other_columns(table: Table, name: str, label: Label) -> FloatArray:
    """Regressors for what else varies, but for the columns that are nested with this one."""
    lines = [np.zeros((1, table.rows))]
    for other in (each for each in {**table.variables, **table.groups} if each != name):
        codes = (levels := table.as_label(other).compact()).codes
        count = len(levels.levels)
        if label.determines(codes) or (2 * count <= table.rows and levels.determines(label.codes)):
            continue
        if count <= min(_FEW_VALUES, table.rows // 3):
            lines.append(codes == np.arange(count)[:, None])
        elif other in table.variables:
            x = table.variables[other]
            scales = [x, codes.astype(float), *([np.log(np.abs(x))] if x.all() else [])]
            lines += [_polynomials(scale, 3).T for scale in scales]
    return np.vstack(lines).T


def _effects(view: FloatArray, label: Label, others: FloatArray) -> tuple[FloatArray, float] | None:
    """Each level's effect, adjusted for the other columns, and the variance of its noise.

    None if an F test does not show that the levels differ.
    """
    both = np.column_stack([others, view / np.abs(view).max(initial=1e-290)])
    means = np.array([np.bincount(label.codes, line) for line in both.T]).T / label.counts[:, None]
    within = both - means[label.codes]
    slopes, _, rank, _ = np.linalg.lstsq(within[:, :-1], within[:, -1], rcond=1e-7)
    left, freedom = within[:, -1] - within[:, :-1] @ slopes, len(view) - len(means) - int(rank)
    effects = means[:, -1] - means[:, :-1] @ slopes
    noise = float(left @ left / max(freedom, 1) * np.mean(1 / label.counts)) + 1e-24
    chance = fdtrc(len(means) - 1, max(freedom, 1), effects.var(ddof=1) / noise)
    return (effects - effects.mean(), noise) if chance < _FALSE_ALARM else None


def _trend(values: FloatArray, effects: FloatArray, noise: float) -> float:
    """The log Bayes factor for a polynomial in the number or in its logarithm."""
    count, total = len(values), float(effects @ effects)
    degrees = np.arange(1, min(count - 2, max(3, count // 3), _MOST_DEGREE) + 1)
    scales = values, np.log(values + (values[0] == 0))
    bases = (np.linalg.qr(_polynomials(scale, len(degrees)))[0][:, 1:] for scale in scales)
    left = np.maximum(1 - np.cumsum([(effects @ basis) ** 2 for basis in bases], axis=1) / total, 0)
    g, spare = _G[:, None, None], count - 1 - degrees
    factors = -0.5 * (degrees * np.log1p(g) + (count - 1) * np.log((1 + g * left) / (1 + g)))
    factor = float(logsumexp(factors) - math.log(factors.size))
    lack_of_fit = float((left * total / spare).min())
    rough = _ROUGH_IF_SERIAL if _prior_odds(values) == _SERIAL else _ROUGH
    is_rough = lack_of_fit > max(rough * total / (count - 1), _SIGNIFICANT * noise)
    return min(factor, _ROUND - 1) if is_rough else factor


def _polynomials(x: FloatArray, degree: int) -> FloatArray:
    return np.polynomial.legendre.legvander(2 * (x - x.min()) / (np.ptp(x) or 1) - 1, degree)
