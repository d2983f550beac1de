"""`predict`: a formula's values at new rows, with bands if it carries its uncertainty."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from outletfit.arrays import FloatArray
from outletfit.errors import InputError, shorten
from outletfit.exact.domain import as_floats
from outletfit.fitting.likelihood.noise_level import COUNTS, NoiseLevel
from outletfit.fitting.prediction.bands import Estimated, Setting, averaged, bands_of, within_range
from outletfit.fitting.prediction.linearisation import Linearisation
from outletfit.fitting.prediction.rows import (
    Rows,
    column_in,
    is_file,
    read_rows,
    rows_in,
    unnamed_categories,
)
from outletfit.fitting.prediction.uncertainty import Plausible, Uncertainty, carried_by
from outletfit.formulas.laws.record import Law
from outletfit.formulas.lookup import FormulaLike, load_formula
from outletfit.formulas.record import Formula
from outletfit.records import NOT_STORED
from outletfit.tables.options import ReadOptions

_CHUNK_ROWS, _CHUNK_CELLS = 8192, 2_000_000  # so that the work stays in the processor's cache
_SLIGHT = 1e-6  # a fit may hold a mean so far past its edge


@dataclass(frozen=True, eq=False)
class Prediction:
    """One entry for each row, which is NaN where a value is missing or the formula undefined.

    Attributes:
        value: The formula's.
        confidence: A row of [low, high] for each: where the true curve lies.
        prediction: The same for one new measurement.
        stderr, sd: The standard deviations of the curve and of a new measurement.
        extrapolated: Whether a row lies beyond those that were fitted. None if they are unknown.
        level: The bands' probability. They, `stderr` and `sd` are None if there are no bands.
        notes, warnings: What the user should be told, and the warnings of the fit.
        inputs: The variables and labels that were used, by their names in the formula.
    """

    value: FloatArray
    confidence: FloatArray | None
    prediction: FloatArray | None
    stderr: FloatArray | None
    sd: FloatArray | None
    extrapolated: NDArray[np.bool_] | None
    level: float
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    inputs: Mapping[str, NDArray[Any]] = field(default_factory=dict, repr=False)
    index: Any = field(default=None, metadata=NOT_STORED, repr=False)

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        """The results as flat columns, without those that are None."""
        found: dict[str, NDArray[Any]] = {"value": self.value}
        for name, band in (("confidence", self.confidence), ("prediction", self.prediction)):
            if band is not None:
                found |= {f"{name}_low": band[:, 0], f"{name}_high": band[:, 1]}
        return found | ({} if self.extrapolated is None else {"extrapolated": self.extrapolated})

    def to_frame(self) -> Any:
        """A DataFrame of `columns`, with the index of the DataFrame that was predicted at."""
        import pandas as pd

        return pd.DataFrame(self.columns, index=self.index)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.value, dtype=dtype, copy=copy)


def predict(
    formula: FormulaLike,
    data: Any,
    *,
    level: float = 0.95,
    new_group: bool = False,
    sigma: str | ArrayLike | None = None,
    weights: str | ArrayLike | None = None,
) -> Prediction:
    """A formula's values at new rows, with bands. docs/predicting.md has the details.

    Args:
        formula: A file that `fit` or `search` saved, or the formula of their result. Any other
            formula gives values without bands.
        data: A DataFrame, a mapping of columns, a Table or a file. It needs no target.
        level: The probability of the bands.
        new_group: Whether a level that was not fitted gets the band of the population of groups.
        sigma, weights: The new measurements' uncertainty, if the fit had one for each row: a
            column's name, or the values. Binomial trials are weights.

    Returns:
        A `Prediction`, with the `value`, `confidence` and `prediction` of each row.

    Example:
        >>> from outletfit import fit
        >>> line = fit("a*x + b", {"x": [1, 2, 3, 4]}, [2.1, 3.9, 6.2, 7.8]).formula
        >>> found = predict(line, {"x": [2.5, 9]})
        >>> found.confidence.round(2).tolist(), found.extrapolated.tolist()
        ([[4.56, 5.44], [15.04, 20.18]], [False, True])
    """
    if not isinstance(level, Real) or not 0 < level < 1:
        raise InputError(f"The level is a fraction such as 0.95, and not {shorten(repr(level))}.")
    loaded, notes = load_formula(formula), list[str]()
    extent, uncertainty = carried_by(loaded)
    if is_file(data):
        read = read_rows(data, ReadOptions(), formulas_of(loaded), named(sigma, weights))
        data, notes = read.columns, [*read.notes]
    if absent := _why_no_bands(loaded, uncertainty):
        uncertainty = None
    if isinstance(loaded, Law):
        loaded.require_variables(loaded.variables)  # it says that its constants have no values
    for constant in loaded.grouped:
        if constant.name not in loaded.levels:
            raise InputError(f"{constant.name} has no values yet. Find them with `outletfit fit`.")
    rows = rows_in(data, loaded, formulas_of(loaded)[1:] if uncertainty else (), new_group)
    own = Linearisation(Plausible(loaded, 0.0, (), np.empty((0, 0))), rows, new_group)
    value = np.empty(rows.count)
    outside = np.zeros(rows.count, dtype=bool) if extent.ranges else None
    with np.errstate(all="ignore"):
        for part, columns in _chunks(rows, own.width):
            value[part] = own.at(columns, part, len(value[part])).value
            if outside is not None:
                outside[part] = extent.excludes(columns, len(value[part]))
        value[np.isinf(value)] = np.nan
        index = data.index if hasattr(data, "columns") else None
        result = Prediction(value, *[None] * 4, outside, float(level), index=index)
        if uncertainty:
            own_sigma = _sigma(data, sigma, weights, uncertainty.noise, rows.count)
            result = _with_bands(result, uncertainty, rows, new_group, own_sigma)
    notes += [*filter(None, [absent]), *result.notes, *_notes_on_rows(result, own, uncertainty)]
    notes += unnamed_categories(data, loaded)
    labels = {n: np.array(label.levels, object)[label.codes] for n, label in rows.labels.items()}
    return replace(result, notes=tuple(notes), inputs={**rows.columns, **labels})


def formulas_of(formula: Formula) -> list[Formula]:
    """The formula, and those that its bands average over."""
    uncertainty = carried_by(formula)[1]
    return (
        [formula, *(each.formula for each in uncertainty.formulas if each.weight)]
        if uncertainty
        else [formula]
    )


def named(*given: object) -> list[str]:
    """Those of the arguments that name a column."""
    return [each for each in given if isinstance(each, str)]


def _why_no_bands(formula: Formula, uncertainty: Uncertainty | None) -> str:
    if uncertainty is None and formula.uncertainty:
        return "There are no bands: the covariance of the constants was too large to keep."
    if uncertainty is None:
        return (
            "There are no bands, since the formula does not carry its uncertainty. A formula does "
            "if this release fitted it to measurements or found it in them, by any objective but "
            "minimax or a loss of your own."
        )
    if not any(each.is_for(formula) for each in uncertainty.formulas):
        return "There are no bands, since the formula was changed after its fit. Fit it again."
    if not uncertainty.noise.degrees_of_freedom:
        return "There are no bands, since the fit had no more rows than constants."
    return ""


def _chunks(rows: Rows, width: int) -> Iterator[tuple[slice, dict[str, FloatArray]]]:
    size = min(_CHUNK_ROWS, _CHUNK_CELLS // (width + 1) + 1)
    for start in range(0, rows.count, size):
        part = slice(start, start + size)
        yield part, {name: column[part] for name, column in rows.columns.items()}


def _with_bands(
    result: Prediction,
    uncertainty: Uncertainty,
    rows: Rows,
    new_group: bool,
    sigma: FloatArray | None,
) -> Prediction:
    plausible = [each for each in uncertainty.formulas if each.weight]
    usable = [each for each in plausible if rows.serves(each.formula)]
    if not usable:
        return replace(result, notes=(_note_on_columns(plausible, usable, rows),))
    lines = [Linearisation(each, rows, new_group) for each in usable]
    weights = np.array([each.weight for each in usable])
    found = np.empty((6, rows.count))
    for part, columns in _chunks(rows, max(line.width for line in lines)):
        own_sigma, value = None if sigma is None else sigma[part], result.value[part]
        setting = Setting(
            result.level, uncertainty.noise, uncertainty.transform, columns, own_sigma
        )
        mean = averaged([_estimated(line, setting, part, len(value)) for line in lines], weights)
        bend = np.square(uncertainty.unseen_bend(columns) * uncertainty.noise.sd(value))
        ends, sd = bands_of(
            replace(mean, variance=mean.variance + bend, widened=mean.widened + bend), setting
        )
        variance = mean.variance + bend + np.square(mean.value - value)  # about the formula's value
        found[:, part] = [*ends, np.sqrt(variance), np.sqrt(variance + sd**2)]
    found[:, np.isnan(result.value)] = np.nan
    return replace(
        result,
        confidence=found[:2].T,
        prediction=found[2:4].T,
        stderr=found[4],
        sd=found[5],
        notes=tuple(_notes_on_bands(uncertainty.noise, plausible, usable, rows, sigma)),
        warnings=uncertainty.warnings,
    )


def _estimated(line: Linearisation, setting: Setting, part: slice, rows: int) -> Estimated:
    noise, groups = setting.noise, line.fewest_groups
    is_additive = noise.kind in ("even", "given")
    at = line.at(setting.columns, part, rows, None if is_additive else setting.reach())
    factor = max(setting.reach(groups - 1) / setting.reach(), 1.0) if groups else 1.0
    variances = at.variance + at.between, at.variance + factor**2 * at.between
    return Estimated(within_range(at.value, noise), *variances, at.extremes)


def _sigma(data: Any, sigma: Any, weights: Any, noise: NoiseLevel, rows: int) -> FloatArray | None:
    """The new rows' uncertainties, in the form that the fitted table had them."""
    if sigma is None and weights is None:
        return None
    if sigma is not None and weights is not None:
        raise InputError("Give --sigma or --weights, not both: a weight is 1/sigma².")
    option, given = ("sigma", sigma) if weights is None else ("weights", weights)
    if noise.sigma is None and noise.kind not in COUNTS:
        raise InputError(f"The fit had no sigmas or weights, so --{option} has no meaning here.")
    if sigma is not None and noise.kind != "given":
        raise InputError("The fit had weights, and no sigmas. Give the new rows' with --weights.")
    if isinstance(given, str):
        given = column_in(data, given)
    values = as_floats(option, given)
    if values.shape not in ((), (rows,)) or (values <= 0).any():
        raise InputError(
            f"--{option} needs one value above 0, or one for each of the {rows:,} rows."
        )
    return np.broadcast_to(values if weights is None else values**-0.5, rows)


def _notes_on_bands(
    noise: NoiseLevel,
    plausible: Sequence[Plausible],
    usable: Sequence[Plausible],
    rows: Rows,
    sigma: FloatArray | None,
) -> Iterator[str]:
    if len(usable) > 1:
        yield f"The bands average over {len(usable)} plausible formulas, by their probabilities."
    if len(usable) < len(plausible):
        yield _note_on_columns(plausible, usable, rows)
    if noise.sigma is not None and sigma is None:
        option = {"given": "--sigma", "binomial": "--trials"}.get(noise.kind, "--weights")
        yield (
            "The prediction band is for a measurement as precise as a typical row of the fit. "
            f"{option} gives the new rows' own."
        )


def _note_on_columns(
    plausible: Sequence[Plausible], usable: Sequence[Plausible], rows: Rows
) -> str:
    left = [each for each in plausible if each not in usable]
    needed = {name for each in left for name in (*each.formula.variables, *each.formula.groups)}
    share = sum(each.weight for each in left) / sum(each.weight for each in plausible)
    return (
        f"Plausible formulas with {100 * share:.3g} % of the probability also need "
        f"{', '.join(sorted(needed - {*rows.columns, *rows.labels}))}. The bands leave them out, "
        "and so may be too narrow."
    )


def _notes_on_rows(
    result: Prediction, own: Linearisation, uncertainty: Uncertainty | None
) -> Iterator[str]:
    def some(rows: Any) -> str:
        count, total = int(np.sum(rows)), len(result.value)
        return f"{count:,} of {total:,} row{'s' * (total > 1)} {'is' if count == 1 else 'are'}"

    if result.extrapolated is not None and result.extrapolated.any():
        bands = " Even the bands may not hold there." * (result.confidence is not None)
        yield f"{some(result.extrapolated)} extrapolated: the formula was not tested there.{bands}"
    if own.fewest_groups:
        yield (
            f"{some(own.new_rows)} of a new group, which is taken to vary as the "
            f"{own.fewest_groups} fitted groups do."
        )
    if uncertainty and uncertainty.noise.kind in COUNTS:
        impossible = np.abs(result.value - within_range(result.value, uncertainty.noise)) > _SLIGHT
        if impossible.any():
            yield (
                f"{some(impossible)} given a value that no mean count or probability can have. "
                "The formula fails there."
            )
    if (undefined := np.isnan(result.value)).any():
        yield f"{some(undefined)} without a value: a cell is empty, or the formula undefined there."
