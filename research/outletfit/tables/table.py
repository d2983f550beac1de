"""The Table record: what formulas are fitted to and measured on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray

EXACT_SOURCE = "exact F"


@dataclass(frozen=True, eq=False)
class Table:
    """Finite columns of one length: the variables, by their names in formulas, and a target.

    `labels` maps a variable to its heading in the user's file. `notes` holds what the user
    must be told, such as that `skipped_rows` rows had missing values.
    """

    variables: Mapping[str, FloatArray]
    target: FloatArray
    target_name: str = "y"
    source: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    skipped_rows: int = 0

    @property
    def rows(self) -> int:
        return len(self.target)

    @property
    def is_exact(self) -> bool:
        """Whether this is a table of exact F that the package computed."""
        return self.source == EXACT_SOURCE

    @property
    def keeps_one_sign(self) -> bool:
        """Whether relative error makes sense: the target never touches or crosses zero."""
        return bool(np.all(self.target > 0) or np.all(self.target < 0))

    def summary(self) -> dict[str, Any]:
        """What the table is, for JSON and reports. `columns` maps each variable to its heading."""
        return {
            "data": self.source,
            "target": self.target_name,
            "columns": {name: self.labels.get(name, name) for name in self.variables},
            "rows": self.rows,
            "skipped_rows": self.skipped_rows,
            "notes": list(self.notes),
        }

    def point(self, row: int) -> dict[str, float]:
        """The variables' values in one row."""
        return {name: float(column[row]) for name, column in self.variables.items()}

    def select(self, rows: NDArray[Any]) -> Table:
        """The table of these rows, given by index or by mask."""
        variables = {name: column[rows] for name, column in self.variables.items()}
        return replace(self, variables=variables, target=self.target[rows])
