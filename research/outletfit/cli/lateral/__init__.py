"""`outletfit lateral`: profiles and sizes of pipes with many outlets."""

from typing import Any

import click

from outletfit.cli.lateral.options import lateral_options, method_help


@click.group("lateral")
def command() -> None:
    """Solve or size a lateral: a pipe with many equal outlets.

    Values carry their units as typed: 12m, 3.9in, 5gpm, 43l/h, 60psi, 2.3bar, 15mca, 16,1mm.
    The spread is the highest head less the lowest, over the inlet and every outlet.

    \b
    Example:
      outletfit lateral length --diameter 101mm --spacing 12m --flow 0.5l/s \\
          --c 130 --slope=-3% --max-spread 7m
    """


@command.command()
@lateral_options(
    "outlets",
    "diameter",
    diameter="Inside diameter. For several, repeat from the inlet with counts: 101mm:9.",
)
def profile(**options: Any) -> None:
    """The head and flow at every outlet.

    Give one head: at the inlet, at the end, or the mean.

    \b
    Example:
      outletfit lateral profile --diameter 101mm:9 --diameter 76mm:23 \\
          --spacing 12m --slope=-2% --c 130 --inlet-head 39.3m \\
          --flow 0.5l/s --nominal-head 35m --emitter-exponent 0.5 --plot heads.png
    """
    from outletfit.cli.lateral.profiles import run_profile

    run_profile(options)


@command.command()
@lateral_options(
    "diameter", "method", "formula", method=method_help(["continuous", "discrete", "cubic"])
)
def length(**options: Any) -> None:
    """The most outlets within an allowed spread.

    \b
    Example:
      outletfit lateral length --diameter 101mm --spacing 12m --flow 0.5l/s \\
          --c 130 --slope=-3% --max-spread 7m --method all
    """
    from outletfit.cli.lateral.designs import run_length

    run_length(options)


@command.command()
@lateral_options(
    "outlets", "sizes", "method", "formula", method=method_help(["continuous", "discrete"])
)
def diameter(**options: Any) -> None:
    """The smallest inside diameter within an allowed spread.

    \b
    Example:
      outletfit lateral diameter --outlets 30 --spacing 40ft --flow 5gpm --c 130 \\
          --nominal-head 50psi --max-spread 20% --units us --formula christiansen
    """
    from outletfit.cli.lateral.designs import run_diameter

    run_diameter(options)


@command.command()
@lateral_options(
    "outlets",
    "diameter",
    "method",
    "formula",
    diameter="Inside diameter. Give it twice, the larger first.",
    method=method_help(["deniculi", "montalvo", "discrete", "adjusted"]),
)
def telescopic(**options: Any) -> None:
    """The most outlets that the smaller of two diameters can serve.

    \b
    Example:
      outletfit lateral telescopic --outlets 32 --diameter 101mm --diameter 76mm \\
          --spacing 12m --flow 0.5l/s --c 130 --slope=-2% --max-spread 7m --method all
    """
    from outletfit.cli.lateral.designs import run_telescopic

    run_telescopic(options)
