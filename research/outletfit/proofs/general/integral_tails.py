"""A target with integrals on a tail, where the variable is a limit of each and is not in its term.

Such an integral is a constant, less the integral from the variable to the tail's end. That one is
taken term by term from the asymptotic expansion of its term.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property

from outletfit.errors import InputError
from outletfit.formulas.parser import parse
from outletfit.formulas.tree import Name, Negate, Node
from outletfit.problems.definitions import Integrated
from outletfit.problems.integrals import Integral
from outletfit.problems.variables import ENDLESS
from outletfit.proofs.arithmetic.intervals import Inconclusive, Interval
from outletfit.proofs.arithmetic.steps import Compiler, Step
from outletfit.proofs.asymptotic.evaluation import Asymptotic, ExpansionEvaluator
from outletfit.proofs.general.reach import Reach
from outletfit.proofs.general.tail_errors import Difference
from outletfit.proofs.general.tails import N, Piece, evaluator_on

_DEPTH = 6
_DECAYS = (40, 20, 10, 5, 3, 2, 1.5)  # powers that may bound a term that is no power

Coefficient = Fraction | Interval
Encloser = Callable[[Integral], Coefficient]  # for an integral between constants


class IntegralDifference(Difference):
    """The error on one tail, in a problem of one variable. `target` names each integral."""

    def __init__(
        self,
        formula: Step,
        target: Step,
        relative: bool,
        given: Integrated,
        reach: Reach,
        enclose: Encloser,
    ) -> None:
        super().__init__(formula, target, relative)
        self._integrals = {each.name: _OnTail(each, reach, enclose) for each in given.integrals}

    def _error(self, on: ExpansionEvaluator) -> Asymptotic:
        for name, integral in self._integrals.items():
            on = on.given(name, integral.value(on))
        return super()._error(on)


class _OnTail:
    def __init__(self, integral: Integral, reach: Reach, enclose: Encloser) -> None:
        self._integral, self._reach, self._enclose = integral, reach, enclose
        self._is_upper = integral.high == Name(reach.variable.name)
        compiler, position = Compiler(whole=()), reach.tail.position
        term = compiler(integral.term, {integral.index: position})
        self._in_n = compiler.applied("*", term, compiler.slope(position, N))
        self._n, self._rest = compiler.variable(N, whole=False), cache(self._rest_from)

    def value(self, on: ExpansionEvaluator) -> Asymptotic:
        def lifted(value: Coefficient) -> Asymptotic:
            basis = on.span.basis
            return on.lift(
                basis.within(value) if isinstance(value, Interval) else basis.number(value)
            )

        rest = self._rest(float(on.span.log_n.low))
        if self._to_the_end is None:
            raise Inconclusive("has an integral that cannot be enclosed")
        total = lifted(self._to_the_end)
        for coefficient, power in rest:
            falling = on.combine("**", on(self._n), lifted(power + 1))
            term = on.combine(
                "/", on.combine("*", lifted(coefficient), falling), lifted(-power - 1)
            )
            total = on.combine("-" if self._is_upper else "+", total, term)
        return total

    def _rest_from(self, log_n: float) -> list[tuple[Coefficient, Fraction]]:
        return list(_integrable_powers(self._in_n, log_n))

    @cached_property
    def _to_the_end(self) -> Coefficient | None:
        """The integral with the tail's end in the variable's place."""
        reach, integral = self._reach, self._integral
        end: Node = ENDLESS[reach.side] if reach.tail.is_endless else parse(reach.end_text)
        low, high = (integral.low, end) if self._is_upper else (end, integral.high)
        if low == high:
            return Fraction(0)
        if low == ENDLESS[1] or high == ENDLESS[0]:
            whole = replace(integral, term=Negate(integral.term), low=high, high=low)
        else:
            whole = replace(integral, low=low, high=high)
        try:
            return self._enclose(whole)
        except (Inconclusive, InputError):
            return None


def _integrable_powers(term: Step, log_n: float) -> Iterator[tuple[Coefficient, Fraction]]:
    """From this log(n) on, the term is the sum of these coefficients times n to these powers.

    A coefficient that varies with n is an interval. Since each power is positive, its integral then
    has a coefficient in the same interval.
    """
    on = evaluator_on(Piece(log_n, math.inf, {}), _DEPTH)
    if not (expansion := on(term).expansion):
        raise Inconclusive("has a term with no expansion")
    for scale, coefficient in expansion.terms.items():
        power = scale.exponents["n"].value if scale.exponents.keys() == {"n"} else None
        if power is not None and power < -1:
            yield coefficient.range if coefficient.value is None else coefficient.value, power
            continue
        for decay in map(Fraction, _DECAYS):
            share = scale * on.span.linear ** on.span.basis.number(decay)
            if (bounds := coefficient.range.times(share.range)).is_finite:
                yield bounds, -decay
                break
        else:
            raise Inconclusive("has an integral that may not converge")
