"""The formulas that `compare` is given: what they need of a table, and which it must fit."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from outletfit.errors import InputError, shorten
from outletfit.files import naming
from outletfit.fitting.diagnostics.metrics import predict
from outletfit.fitting.fit import Fit, fit
from outletfit.fitting.left_side import Equation
from outletfit.fitting.likelihood.losses import OBJECTIVES
from outletfit.fitting.solvers.constraints import Constraints
from outletfit.formulas.euler import read_euler
from outletfit.formulas.laws.record import Law
from outletfit.formulas.lookup import FormulaLike, catalogue, is_formula_file
from outletfit.formulas.record import Formula
from outletfit.problems import Problem
from outletfit.tables.table import Table

# Their likelihood is of every row, so that models can be compared.
LIKELIHOODS = tuple(o.name for o in OBJECTIVES.values() if not (o.minimax or o.resistant))


def wanted_by(equations: Sequence[Equation]) -> list[str] | None:
    """The names that may be columns, or None if any may be. With no equations, the catalogue's.

    A law that names no column takes the one that the other formulas use.
    """
    unconstrained = Constraints.of(None, None, None)
    every = equations or [Equation(formula) for formula in catalogue()]
    wanted = [each.wanted(unconstrained.wanted(each.right)) for each in every]
    if all(own is None for own in wanted):
        return None
    laws = (each.right for each in every if isinstance(each.right, Law))
    names = [
        *(name for own in wanted for name in own or ()),
        *(n for law in laws for n in law.arguments),
    ]
    return list(dict.fromkeys(names))


def table_of(
    equations: Sequence[Equation], data: Any, target: Any, load: Callable[[Any], Table]
) -> Table:
    """`load(target)`. With no target and no column F, it is the one that the equations name."""
    names = {each.target for each in equations if each.target}
    if target is not None or len(names) != 1 or isinstance(data, Table | Problem | None):
        return load(target)
    is_stream = isinstance(data, str | os.PathLike) and os.fspath(data) == "-"
    if not any(each.transform for each in equations):
        try:
            return load(None)
        except InputError:
            if is_stream:  # which cannot be read twice
                raise
    return load(names.pop())


def needs_fitting(equation: Equation, table: Table) -> bool:
    """Whether it has constants without values. In a formula that has any values, or says where it
    holds, a name that the table lacks is a missing column.
    """
    formula = read_euler(equation.right, table.variables)[0]
    if equation.transform or isinstance(formula, Law):
        return True
    is_finished = formula.parameters or formula.claimed or formula.columns or formula in catalogue()
    return not is_finished and not set(formula.variables) <= table.variables.keys()


def check_options(
    table: Table, equations: Sequence[Equation], objective: str | None, folds: int
) -> None:
    if not isinstance(folds, Integral) or folds < 0 or folds == 1:
        raise InputError(f"Give 2 or more folds, or 0 for no cross-validation, not {folds!r}.")
    if objective is not None and (objective not in LIKELIHOODS or not equations):
        raise InputError(
            f"Name the models, and as their objective one of {', '.join(LIKELIHOODS)}."
        )
    if objective not in (None, "squares") and any(each.transform for each in equations):
        raise InputError(
            f"A transformed left side is a model of the noise, and so is {objective}. "
            "Leave out the objective, and write each model with the left side that suits it."
        )
    if table.is_exact and (objective or any(each.transform for each in equations)):
        raise InputError(
            "An objective or a transformed left side is for measurements, and this table is exact."
        )


def fitted_models(
    references: Sequence[FormulaLike], equations: Sequence[Equation], table: Table, objective: str
) -> Iterator[tuple[FormulaLike, Formula | None, Fit]]:
    """What each model is fitted from, its formula if that came with values, and its fit."""
    by_name: dict[str, Equation] = {}
    for reference, equation in zip(references, equations, strict=True):
        name, is_typed = equation.right.name, isinstance(reference, str)
        if is_typed and isinstance(equation.right, Law) and not is_formula_file(reference):
            name = " ".join(str(reference).split())  # hill(x) and hill(log(x)) are two models
        if name in by_name:
            if by_name[name] != equation:
                raise InputError(f"Another formula is also named {name!r}. Rename one.")
            continue
        by_name[name], given = equation, None
        with naming(shorten(str(reference) if is_formula_file(reference) else name)):
            if not needs_fitting(equation, table):
                given = read_euler(equation.right, table.variables)[0]
                predict(given, table)
            fitted = fit(given or reference, table, objective=objective)
        fitted = replace(fitted, name=name, formula=replace(fitted.formula, name=name))
        yield given or reference, given, fitted
