"""Terms that the library lacks, from the search for formulas on the smoothed states and rates."""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from outletfit.errors import InputError
from outletfit.formulas import tree as trees
from outletfit.formulas.parser import parse
from outletfit.formulas.simplify.normal_form import Product, product_of, terms_of, times
from outletfit.formulas.simplify.spelling import tree_of
from outletfit.formulas.tree import Binary, Name, Node, Number
from outletfit.rates.library import Library
from outletfit.rates.model import Model, Term, constant, variable
from outletfit.rates.prior import MAX_TERMS
from outletfit.rates.system import System
from outletfit.rates.weak_form import Quadrature
from outletfit.search import search
from outletfit.search.expression.operators import DEFAULT_OPERATORS

_ROWS = 64  # as many as the kernels evaluate at once
_MAX_SIZE = 22


def evolved(
    quadrature: Quadrature,
    state: int,
    library: Library,
    operators: Sequence[str],
    steps: int,
    seed: int,
) -> Iterator[list[Term]]:
    """The front's formulas as sums of terms. The rows are spread evenly along the trajectory."""
    values = quadrature.values[:, 1::3]
    speeds = np.linalg.norm(quadrature.rates / quadrature.series.spread, axis=1)
    arcs = np.cumsum(speeds * quadrature.lengths + np.mean(speeds * quadrature.lengths))
    rows = np.unique(np.searchsorted(arcs, np.linspace(0, arcs[-1], _ROWS)).clip(0, len(arcs) - 1))
    table = {variable(index): row[rows] for index, row in enumerate(values) if np.ptp(row[rows])}
    # Nested waves can follow any smooth rate, and then crowd out its law.
    if seed % 3 and {"+", "*"} <= {*operators}:
        operators = [name for name in operators if name in DEFAULT_OPERATORS]
    try:
        result = search(
            table,
            quadrature.rates[rows, state],
            objective="squares",
            operators=operators,
            max_size=_MAX_SIZE,
            steps=steps,
            seed=seed,
            laws=False,
            find_groups=False,
        )
    except InputError:  # as when the rate is constant
        return
    for find in result.front:
        try:
            terms = _terms(state, trees.inlined(parse(find.expression)), library)
        except (ArithmeticError, ValueError):
            continue
        if 0 < len(terms) <= MAX_TERMS:
            yield list({term.shape: term for term in terms}.values())


def model_of(system: System, variables: Sequence[str], library: Library) -> Model:
    """A user's system as sums of terms, whose constants are all free."""
    names: dict[str, Node] = {name: Name(variable(index)) for index, name in enumerate(variables)}
    laws = [trees.substitute(parse(text), names) for text in system.equations.values()]
    terms = [term for state, law in enumerate(laws) for term in _terms(state, law, library)]
    return Model.of(len(laws), (term for term in terms if term.values[0]))


def _terms(state: int, tree: Node, library: Library) -> list[Term]:
    return [_term(state, each, library) for each in _expanded(product_of(tree, positive=False))]


def _expanded(product: Product) -> list[Product]:
    """With its sums multiplied out."""
    for base, exponent in product.powers:
        if base.op == "+" and exponent == 1:
            rest = product.without(base)
            return [each for term in base.operands for each in _expanded(times(rest, term))]
    return terms_of(product)


def _term(state: int, product: Product, library: Library) -> Term:
    """Its numbers become constants, but for 1 and exponents that are wholes or halves."""
    values, places = [float(product.coefficient)], count()

    def freed(node: Node) -> Node:
        match node:
            case Number() if node.value != 1:
                values.append(node.value)
                return Name(constant(next(places)))
            case Binary("**", base, Number() as exponent) if (2 * exponent.value).is_integer():
                return Binary("**", freed(base), exponent)
        return trees.with_children(node, [freed(child) for child in trees.children(node)])

    return Term.free(state, library.shape_of(freed(tree_of(Product(1, product.powers)))), values)
