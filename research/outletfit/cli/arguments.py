"""Telling a formula that starts with a minus from an option."""

import re

import click

_NEGATED = re.compile(r"-(?!-)(?:[^A-Za-z]|.*[-+*/^(])")


def with_formulas_last(command: click.Command, arguments: list[str]) -> list[str]:
    """Move each expression such as -a*x behind `--`, where click takes it for an argument."""
    positional = [p for p in command.params if isinstance(p, click.Argument)]
    if "--" in arguments or not any("FORMULA" in p.human_readable_name for p in positional):
        return arguments
    options = [p for p in command.params if isinstance(p, click.Option) and not p.is_flag]
    take_a_value = {name for option in options for name in option.opts}
    others: list[str] = []
    formulas: list[str] = []
    for previous, word in zip(["", *arguments], arguments, strict=False):
        is_value = previous in take_a_value or word[:2] in take_a_value
        (formulas if _NEGATED.match(word) and not is_value else others).append(word)
    return [*others, "--", *formulas] if formulas else arguments
