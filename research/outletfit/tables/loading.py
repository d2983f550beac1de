"""The one reader: a file, a DataFrame or arrays, to the Table that formulas are measured on."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from outletfit.errors import InputError
from outletfit.formulas.groups import label_names
from outletfit.tables.grids import exact_table
from outletfit.tables.options import ReadOptions
from outletfit.tables.readers.memory import sheet_from_memory, with_values
from outletfit.tables.readers.reading import read_sheet
from outletfit.tables.readers.sources import file_name
from outletfit.tables.selection.assembly import Uncertainty, assemble
from outletfit.tables.selection.choice import DEFAULT_TARGET, Chooser
from outletfit.tables.selection.labels import categorical_headings, check_levels, label_columns
from outletfit.tables.selection.names import find_column, find_name, spellings
from outletfit.tables.sheet import Sheet
from outletfit.tables.table import Table
from outletfit.tables.uncertainties import with_trials, with_x_sigma


def load_table(
    data: Any = None,
    target: str | ArrayLike | None = None,
    *,
    columns: str | Sequence[str] | None = None,
    wanted: Collection[str] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    date_order: str | None = None,
    summaries: str | None = None,
    rows: str | None = None,
    table: int | None = None,
    sigma: str | ArrayLike | None = None,
    weights: str | ArrayLike | None = None,
    group: str | Sequence[str] | None = None,
    categories: bool | Literal["labels"] = False,
    uncertainties: bool = False,
    trials: str | ArrayLike | None = None,
    x_sigma: Mapping[str, str | ArrayLike] | None = None,
) -> Table:
    """Read data as a table. What is not given about a file is worked out from it.

    Args:
        data: A path ("-" is standard input), a DataFrame, a mapping of columns or an array. None
            is exact F on the standard grid, and a `Table` is returned as it is.
        target: A column's name, F by default, or the values themselves.
        columns: The variables. The default is every other column of numbers.
        wanted: The names that formulas mention. Only the columns among them are kept, so that a
            gap in another column costs no rows.
        decimal: The decimal mark, "point" or "comma".
        delimiter: "comma", "semicolon", "tab", "space" or one character.
        encoding: The file's text encoding, such as "cp1252".
        sheet: A workbook's sheet, by name or by number from 1.
        header_row: The row of the headings, counted from 1, or 0 if there are none.
        date_order: "dmy", "mdy" or "ymd", to settle a date such as 01/02/03.
        summaries: "keep" takes a file's rows of totals and means for data, and "drop" leaves
            out the doubtful ones too.
        rows: The rows of data, counted from the top of the file and with both ends included:
            "5:20", "5:" or "2:9,12:20". None of them is taken for a summary.
        table: Which of the file's tables to read, counted from 1. The default is the first that
            has the target.
        sigma: Each row's standard uncertainty: a column's name, or the values.
        weights: Each row's weight, 1/sigma**2 up to a common factor, in place of `sigma`.
        group: The columns that are labels, and never numbers. Columns of text or of a categorical
            type whose cells repeat are labels anyway, and so is `state` if `a[state]` is `wanted`.
        categories: Whether a column of a few words becomes variables that are 0 or 1, as it
            does anyway if `columns` or `wanted` asks for them. With "labels", a label does so only
            if there is no other variable.
        uncertainties: Whether a column named as y_err is, after the target, stays among the
            default variables.
        trials: Each row's number of trials, of which the target is the successes or their share.
        x_sigma: By variable, each row's standard uncertainty in it: a column's name, or values.

    Returns:
        A `Table`. Read its `notes`: they say what was skipped, left out or renamed.

    Example:
        >>> table = load_table({"q": [1, 2, 3], "h": [2.5, None, 22.5]}, target="h")
        >>> table.variables["q"].tolist(), table.skipped_rows
        ([1.0, 3.0], 1)
    """
    options = ReadOptions(
        decimal, delimiter, encoding, sheet, header_row, date_order, summaries, rows, table
    )
    if sigma is not None and weights is not None:
        raise InputError("Give --sigma or --weights, not both: a weight is 1/sigma².")
    keyword, given = ("sigma", sigma) if weights is None else ("weights", weights)
    if trials is not None:
        if given is not None:
            raise InputError(f"Give --trials or --{keyword}, not both: trials are the weights.")
        keyword, given = "trials", trials
    if not isinstance(x_sigma := {} if x_sigma is None else x_sigma, Mapping):
        raise InputError('x_sigma maps variables to their uncertainties, as in {"x": "dx"}.')
    group = [group] if isinstance(group, str) else list(group or ())
    if data is None or isinstance(data, Table):
        ready = exact_table() if data is None else data
        same_target = target is None or (isinstance(target, str) and target == ready.target_name)
        if not same_target or columns is not None or options.given:
            raise InputError("A target, columns and reading options need data to be chosen from.")
        ready = _labelled(_weighted(_checked(ready), keyword, given), group, wanted or ())
        ready = _with_x_sigma_of_table(_respelled(ready, wanted or ()), x_sigma)
        return ready if trials is None else with_trials(ready)
    is_file = isinstance(data, str | os.PathLike)
    unused = [name for name in options.given if name not in ("--decimal", "--date-order")]
    if unused and not is_file:
        raise InputError(f"{unused[0]} applies to files only.")
    name = target if isinstance(target, str) else DEFAULT_TARGET
    cells = read_sheet(data, options, name) if is_file else sheet_from_memory(data, options.decimal)
    chosen = [columns] if isinstance(columns, str) else columns
    try:
        if target is None or isinstance(target, str):
            index = Chooser(cells).target(target)
        else:
            cells, index = with_values(cells, data, "target", target, options.decimal)
        weighting, of_x, own = None, dict[str, int](), Chooser(cells).names
        if given is not None:
            cells, weighting = _with_uncertainty(cells, data, keyword, given, options.decimal)
        if weighting == index:
            raise InputError(f"--{keyword} names the target. Give another column.")
        roles = {index: "is the target"} | ({} if weighting is None else {weighting: "is a weight"})
        for name, values in ((n, v) for n, v in x_sigma.items() if v is not None):
            role = f"sigma of {name}"
            cells, of_x[name] = _with_uncertainty(cells, data, role, values, options.decimal)
        if index in of_x.values():
            raise InputError("--x-sigma names the target as an uncertainty. Give another column.")
        for name, place in of_x.items():
            if name in (cells.headings[place], *own[place : place + 1]):
                raise InputError(
                    f"--x-sigma names {name} as its own uncertainty. Give another column or a "
                    f"number, as in {name}=0.1."
                )
        roles |= dict.fromkeys(of_x.values(), "is an uncertainty")
        typed = categorical_headings(data)
        labels = label_columns(cells, roles, group, wanted or (), typed, chosen)
        never = [*labels.declared, *of_x.values()]
        taken = {*roles, *never, *labels.offered.values()}
        has_more = any(c.is_number.any() for i, c in enumerate(cells.columns) if i not in taken)
        if categories == "labels" and has_more:
            never += [labels.offered[n] for n in labels.read(cells, ...).keys() & labels.offered]
        categories = categories is True or (categories == "labels" and not has_more)
        variables, notes = Chooser(cells, categories, uncertainties, never).variables(
            index, chosen, wanted, weighting
        )
        every = [*own, *cells.headings[len(own) :]]  # no formula sees a column that was added
        names = {name: every[place] for name, place in of_x.items()}
        variables |= {names[name]: place for name, place in of_x.items()}
        uncertainty = None if weighting is None else Uncertainty(weighting, keyword == "sigma")
        read = assemble(cells, index, variables, uncertainty, notes, options.date_order, labels)
        read = with_x_sigma(read, names) if names else read
        return read if trials is None else with_trials(read)
    except InputError as error:
        # How the file was read is often the cause.
        message = "\nNote: ".join(filter(None, [str(error), *cells.notes, cells.layout]))
        raise InputError(f"{file_name(data)}: {message}" if is_file else message) from None


def _with_uncertainty(
    sheet: Sheet, data: Any, role: str, given: Any, decimal: str | None
) -> tuple[Sheet, int]:
    """Find a column of uncertainties or weights by its name, or add the values as one."""
    if isinstance(given, str):
        return sheet, find_column(given, sheet.headings, Chooser(sheet).names)
    cells = np.full(len(sheet.row_numbers), given) if np.ndim(given) == 0 else given
    return with_values(sheet, data, role, cells, decimal)


def _with_x_sigma_of_table(table: Table, x_sigma: Mapping[str, Any]) -> Table:
    """Each uncertainty is a variable, which then is none, or else values."""
    variables, columns = dict(table.variables), {}
    for name, given in x_sigma.items():
        if isinstance(given, str):
            columns[name] = find_name(given, table.variables, table.labels)
        else:
            columns[name] = f"sigma of {name}"
            variables[columns[name]] = _reread(table, x_sigma={"row": given}).x_sigma["row"]
    return with_x_sigma(replace(table, variables=variables), columns) if columns else table


def _weighted(table: Table, option: str, given: Any) -> Table:
    """A Table with new sigmas or weights: the values, or a variable, which then is none."""
    if given is None:
        return table
    variables = dict(table.variables)
    if isinstance(given, str):
        given = variables.pop(find_name(given, variables, table.labels))
    read = _reread(table, **{"sigma" if option == "sigma" else "weights": given})
    return replace(table, variables=variables, sigma=read.sigma, sigma_known=read.sigma_known)


def _reread(table: Table, **uncertainty: Any) -> Table:
    """Check values that are given for a Table's rows, as they would be beside any other data."""
    read = load_table({"row": table.target, "y": table.target}, "y", **uncertainty)
    if read.skipped_rows:
        raise InputError(f"An uncertainty is missing in {read.skipped_rows:,} of the Table's rows.")
    return read


def _labelled(table: Table, group: Sequence[str], wanted: Collection[str]) -> Table:
    """A Table with the labels that are declared, and those that formulas name."""
    names = {**table.variables, **table.groups}
    known = {**table.labels, **{name: label.heading for name, label in table.groups.items()}}
    declared = [find_name(typed, names, known) for typed in group]
    named = {typed: find_name(typed, names, known) for typed in label_names(wanted)}
    labels = {name: replace(table.as_label(name), declared=True) for name in declared}
    labels = {typed: table.as_label(name) for typed, name in named.items()} | labels
    for label in labels.values():
        check_levels(label.heading, len(label.levels))
    if not labels:
        return table
    return replace(table, groups={**table.groups, **labels}).grouped_by(declared)


def _checked(table: Table) -> Table:
    """A Table may have been built by hand."""
    sigma = [] if table.sigma is None else [("sigma", table.sigma)]
    for name, column in [*table.variables.items(), (table.target_name, table.target), *sigma]:
        is_column = isinstance(column, np.ndarray) and column.shape == (table.rows,)
        if not (is_column and table.rows and np.isfinite(column).all()):
            raise InputError(
                f"A Table holds finite NumPy arrays of one length, and {name!r} is not one. "
                "Make the Table with load_table."
            )
    if table.sigma is not None and table.sigma.min() <= 0:
        raise InputError(f"A Table's sigma must be above 0, not {table.sigma.min():g}.")
    return table


def _respelled(table: Table, wanted: Collection[str]) -> Table:
    """A formula may write the variable `log_` as `log`, as it may for a file's column."""
    others = set(wanted) - set(table.variables)
    old = {new: name for name in table.variables for new in spellings(name, others)}
    if not old:
        return table
    unused = set(old.values()) - set(wanted)
    old = {name: name for name in table.variables if name not in unused} | old
    units = {new: table.units[name] for new, name in old.items() if name in table.units}
    return replace(
        table,
        variables={new: table.variables[name] for new, name in old.items()},
        labels={new: table.labels.get(name, name) for new, name in old.items()},
        units={**table.units, **units},
    )
