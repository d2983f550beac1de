import numpy as np
import pytest

from outletfit.formulas.parser import parse
from outletfit.search.operators import parse_operators
from outletfit.search.problem import pose
from outletfit.search.refitting import Refitter
from outletfit.search.settings import Settings
from outletfit.search.translation import to_program
from outletfit.tables.table import Table


class Bench:
    """A table posed as a problem, for trying the parts of the search on typed formulas."""

    def __init__(self, columns, target, objective="minimax"):
        self.table = Table({n: np.asarray(c, float) for n, c in columns.items()}, target)
        settings = Settings(objective, parse_operators("all"), 60, seed=0, islands=8, holdout=0)
        self.problem, self.split = pose(self.table, settings, None, None)
        self.refitter = Refitter(self.problem, self.problem.rows, last_power=1024)

    def program(self, text, tune=True):
        return to_program(parse(text), self.problem.variables, tune_numbers=tune)


@pytest.fixture(scope="session")
def bench():
    return Bench
