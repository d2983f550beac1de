"""The `outletfit` command. Each subcommand is the `command` of the module of its name."""

import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from importlib import import_module
from typing import Any

import click

from outletfit import __version__
from outletfit.cli.arguments import refuse_repeats, with_files_expanded, with_formulas_last
from outletfit.cli.streams import command_streams
from outletfit.errors import OutletfitError, suggestion
from outletfit.tables.options import ReadOptions
from outletfit.text import printable
from outletfit.toml_text import ReadingNote

_BY_JOB = {
    "Formulas for your measurements": ("search", "fit", "compare", "predict", "laws", "rates"),
    "Proved approximations of an equation": ("contest", "certify", "table"),
    "The outlet factor F, and pipe design": ("factor", "formulas", "derive", "check", "lateral"),
    "Publishing": ("export", "report"),
}
COMMANDS = tuple(name for names in _BY_JOB.values() for name in names)
_WINDOWS = os.name == "nt"


@contextmanager
def _showing_notes() -> Iterator[None]:
    """Print each `ReadingNote` once, however often its file is read."""
    usual, shown = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if category is not ReadingNote:
            usual(message, category, *place)
        elif str(message) not in shown:
            shown.add(str(message))
            click.echo(f"Note: {printable(message)}", err=True)

    with warnings.catch_warnings(action="always", category=ReadingNote):
        warnings.showwarning = show  # type: ignore[assignment]
        yield


class _LazyGroup(click.Group):
    """Imports only the subcommand that runs, and shows the package's errors as messages."""

    def main(self, args: Sequence[str] | None = None, *more: Any, **kwargs: Any) -> Any:
        if args is None:
            args = with_files_expanded(sys.argv[1:]) if _WINDOWS else sys.argv[1:]
        with command_streams():
            return super().main(args, *more, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for job, names in _BY_JOB.items():
            helps = (self.get_command(ctx, name).get_short_help_str(200) for name in names)
            with formatter.section(job):
                formatter.write_dl([(n.ljust(width), h) for n, h in zip(names, helps, strict=True)])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(f"No such command {cmd_name!r}.{suggestion(cmd_name, COMMANDS)}")
        command: click.Command = import_module(f"outletfit.cli.{cmd_name}").command
        # The options for an awkward file are seldom needed, so the help lists them last.
        reading = {field.name for field in fields(ReadOptions)}
        command.params.sort(key=lambda parameter: parameter.name in reading)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            arguments = with_formulas_last(command, arguments)
            refuse_repeats(command, arguments, ctx)
        return name, command, arguments

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _showing_notes():
                return super().invoke(ctx)
        except OutletfitError as error:
            raise click.ClickException(str(error)) from None
        except OSError as error:  # such as a full disk behind stdout
            raise click.ClickException(str(error)) from None


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="outletfit")
def main() -> None:
    """Turn a table or an equation into a short formula that can be trusted.

    outletfit finds the law in a table of measurements, with its uncertainty. It finds short
    formulas for an equation, and proves how far they can err. It also computes the outlet factor
    F of a pipe with many outlets, and designs such pipes.

    \b
    Examples:
      outletfit search --data measurements.csv --target y --out found
      outletfit fit michaelis-menten --data enzyme.csv --target rate
      outletfit search --problem colebrook --max-calls 2
      outletfit factor --m 1.852 --n0 32

    `outletfit COMMAND --help` explains each command.
    """
