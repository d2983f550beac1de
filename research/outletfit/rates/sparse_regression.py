"""Equations as short sums of the library's terms, by a beam search on the weak form.

A term with a constant inside has a column for each start value, and with it a tangent, along which
the constant may move to the next start value. The best sums are then fitted in full.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from outletfit.rates.model import FREE, Shape, Term
from outletfit.rates.prior import MAX_TERMS, Prior, count_nats, shared_nats
from outletfit.rates.smoothing import EXACT
from outletfit.rates.weak_form import Regression, WeakForm

_COLUMNS = 900  # that are drawn from the library for one search
_BEAM, _BEAM_OF_PRODUCTS = 14, 10
_KEPT = 16  # of the columns that could be added to one sum
_EXCHANGED = 8  # the best sums of each size, in which each term is tried against all others
_FITTED, _DEEPEST = 8, 200  # untried sums of each size, and among how many they are sought

Support = tuple[int, ...]


@dataclass(frozen=True)
class Proposal:
    """An equation, with its description length as the weak form estimates it."""

    terms: tuple[Term, ...]
    length: float


class SparseRegression:
    """One search for one state's rate.

    Args:
        known: Terms to offer beside the library's, with their constants.
        shared: The other equations' terms, which are cheap to use again.
        worth: What one reading counts for.
    """

    def __init__(
        self,
        form: WeakForm,
        prior: Prior,
        known: Iterable[Term],
        shared: Sequence[Term],
        worth: float,
    ) -> None:
        self._form, self._prior, self._rows = form, prior, len(form.target)
        self._known, self._shared, self._worth = list(known), shared, worth
        self._cheap = {term.shape for term in shared if term.shape.variables}
        self._total = float(form.target @ form.target) + 1e-300

    @property
    def work(self) -> float:
        return self._form.work

    def proposals(
        self,
        random: np.random.Generator,
        present: Sequence[Term] = (),
        is_fresh: Callable[[Sequence[Term]], bool] = lambda terms: True,
    ) -> list[Proposal]:
        """Likeliest first. `present` is the equation to improve on, whose terms are `known`."""
        self._draw_columns(random)
        self._found: dict[frozenset[Shape], tuple[float, Support]] = {}
        self._expanded: set[Support] = set()
        places = {term[1:]: index for index, term in enumerate(self._terms)}
        own = tuple(sorted({places[key] for t in present if (key := _bare(t)[1:]) in places}))
        self._expand([(), own, *_with_one_less(own)])
        sizes, best = range(1, min(MAX_TERMS, max(self._rows // 4, 1)) + 1), [math.inf] * 2
        chosen: list[list[Term]] = []
        for size in sizes:
            for _ in range(2):
                self._expand(s for t in self._best(size, _EXCHANGED) for s in _with_one_less(t))
            if not (leaders := self._best(size, _BEAM)):
                break
            products = self._best(size, _BEAM_OF_PRODUCTS, products=True)
            for among, count in ((self._best(size, _DEEPEST), _FITTED), (products, 3)):
                sums = ([self._terms[index] for index in support] for support in among)
                chosen += islice(filter(is_fresh, sums), count)
            best.append(self._found[self._shapes(leaders[0])][0])
            if size > max(len(own), 3) and min(best[-2:]) > min(best):
                break
            self._expand([*leaders, *products])
        fitted = map(self.proposal, dict.fromkeys(map(tuple, chosen)))
        return sorted(filter(None, fitted), key=lambda proposal: proposal.length)

    def proposal(self, terms: Sequence[Term]) -> Proposal | None:
        """These terms, fitted on the weak form."""
        regression = self._form.fit(terms)
        return Proposal(regression.terms, self._length_of(regression)) if regression else None

    def _length_of(self, regression: Regression) -> float:
        terms = regression.terms
        nats = sum(self._nats(term.shape) for term in terms) + self._prior.of_signs(terms)
        constants = sum(term.ties.count(FREE) for term in terms)
        return float(self._length(regression.squares, constants) + nats + count_nats(len(terms)))

    def _length(self, squares: np.ndarray | float, constants: np.ndarray | int) -> np.ndarray:
        """The misfit, and about what the constants' digits cost."""
        share = np.log(squares / self._total + (EXACT / 2) ** 2)
        each = 0.5 * math.log(self._rows * self._worth) - 0.3 * share
        return np.asarray(0.5 * self._worth * self._rows * share + constants * each)

    def _nats(self, shape: Shape) -> float:
        own = self._prior.of_shape(self._form.state, shape)
        return min(own, shared_nats(len(self._cheap))) if shape in self._cheap else own

    def _draw_columns(self, random: np.random.Generator) -> None:
        """Every product of variables, and other terms in proportion to their probability."""
        form, library, shift = self._form, self._prior.library, random.random()
        terms: list[Term] = []
        values, tangents = [], []

        def add(shape: Shape, starts: list[tuple[float, ...]], ties: tuple[int, ...]) -> None:
            grid, moves = np.array(starts), ties[1:2] == (FREE,)
            by = shape.constants[:moves]
            value, slope = form.quadrature.evaluate(shape, list(grid.T[:, :, None]), by)
            values.append(np.atleast_2d(value))
            tangents.append(0.5 * slope[..., 0] * grid[:, :1] if moves else 0 * values[-1])
            terms.extend(Term(form.state, shape, (1.0, *start), ties) for start in starts)

        given = [
            *map(_bare, self._known),
            *(t._replace(ties=(FREE, *t.ties[1:])) for t in self._shared),
        ]
        for shape, inner, ties in dict.fromkeys((t.shape, t.values[1:], t.ties) for t in given):
            add(shape, [inner], ties)
        plain = {term.shape for term in terms if not term.shape.constants}
        is_product = np.array([entry.factor is None for entry in library.entries])
        order = library.nats[form.state] - 1.5 * random.gumbel(size=len(is_product))
        order += [1.5 * bool(entry.shape.constants) for entry in library.entries]  # many columns
        for index in np.argsort(order - 1e3 * is_product):
            entry = library.entries[index]
            if len(terms) < _COLUMNS and entry.shape not in plain:
                starts = entry.starts(form.quadrature.values, shift)
                add(entry.shape, starts, (FREE,) * (1 + len(entry.shape.constants)))
        columns, along = form.columns(np.vstack(values)), form.columns(np.vstack(tangents))
        norms = np.linalg.norm(columns, axis=1)
        usable = np.flatnonzero((norms > 1e-100) & (norms + np.abs(along).sum(axis=1) < 1e100))
        self._terms = [terms[index] for index in usable]
        self._columns, self._tangents = (m[usable] / norms[usable, None] for m in (columns, along))
        self._moves = self._tangents.any(axis=1)
        self._own = np.einsum("ij,ij->i", self._columns, self._tangents)
        self._reach = np.einsum("ij,ij->i", self._tangents, self._tangents)
        nats = {shape: self._nats(shape) for shape in {term.shape for term in self._terms}}
        self._costs = np.array([nats[term.shape] for term in self._terms])
        self._constants = np.array([term.ties.count(FREE) for term in self._terms])
        products = {entry.shape for entry in library.entries if entry.factor is None}
        self._is_product = np.array([term.shape in products for term in self._terms])
        form.work += len(values) * 0.06 + columns.size / 1e4

    def _shapes(self, support: Support) -> frozenset[Shape]:
        return frozenset(self._terms[index].shape for index in support)

    def _best(self, size: int, count: int, products: bool = False) -> list[Support]:
        ranked = sorted(each for each in self._found.values() if len(each[1]) == size)
        supports = (support for _, support in ranked)
        if products:
            supports = (s for s in supports if all(self._is_product[index] for index in s))
        return [support for support, _ in zip(supports, range(count), strict=False)]

    def _expand(self, supports: Iterable[Support]) -> None:
        """Score every sum that has one more term than one of these."""
        if not (new := [s for s in dict.fromkeys(supports) if s not in self._expanded]):
            return
        self._expanded.update(new)
        self._form.work += len(new) * (0.15 + self._columns.size / 1e6)
        squares = self._squares_after_adding(new)
        for support, row in zip(new, squares, strict=True):
            taken, shapes = list(support), self._shapes(support)
            lengths = self._length(row, self._constants + self._constants[taken].sum())
            lengths += self._costs + self._costs[taken].sum() + count_nats(len(support) + 1)
            order = np.argsort(lengths)
            for index in {*order[:_KEPT].tolist(), *order[self._is_product[order]][:6].tolist()}:
                key, length = shapes | {self._terms[index].shape}, float(lengths[index])
                if len(key) > len(shapes) and length < self._found.get(key, (math.inf,))[0]:
                    self._found[key] = length, tuple(sorted((*support, index)))

    def _squares_after_adding(self, supports: Sequence[Support]) -> np.ndarray:
        """By support and column, the least squared residuals, with the column's best tangent."""
        target, bases = self._form.target, []
        for support in map(list, supports):
            moving = [index for index in support if self._moves[index]]
            bases.append(
                np.linalg.qr(np.vstack([self._columns[support], self._tangents[moving]]).T)[0].T
            )
        stack = np.zeros((len(bases), 1 + max(map(len, bases)), self._rows))
        for rows, basis in zip(stack, bases, strict=True):
            rows[0], rows[1 : 1 + len(basis)] = target - (basis @ target) @ basis, basis
        flat, shape = stack.reshape(-1, self._rows), (*stack.shape[:2], -1)
        a, t = (flat @ self._columns.T).reshape(shape), (flat @ self._tangents.T).reshape(shape)
        ar, tr, a, t = a[:, 0], t[:, 0], a[:, 1:], t[:, 1:]
        aa = 1 - np.einsum("sij,sij->sj", a, a)
        at = self._own - np.einsum("sij,sij->sj", a, t)
        tt = self._reach - np.einsum("sij,sij->sj", t, t)
        step = np.clip(np.nan_to_num((aa * tr - at * ar) / (tt * ar - at * tr)), -1, 1)
        left = aa + step * (2 * at + step * tt)
        before = np.einsum("sj,sj->s", stack[:, 0], stack[:, 0])[:, None]
        after = np.maximum(before - np.square(ar + step * tr) / left, 1e-10 * before)
        return np.where(left > 1e-11, after, math.inf)


def _bare(term: Term) -> Term:
    """With no ties, and a coefficient of 1."""
    return Term.free(term.state, term.shape, (1.0, *term.values[1:]))


def _with_one_less(support: Support) -> list[Support]:
    return [support[:index] + support[index + 1 :] for index in range(len(support))]
