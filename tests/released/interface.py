"""The public names with their arguments, and the commands with their options, as JSON values."""

import inspect
from dataclasses import fields, is_dataclass
from importlib import import_module

import click

from outletfit.cli.main import main

# Each public module, with the names that it offers beyond `__all__`.
MODULES = {
    "outletfit": (),
    "outletfit.search": ("SymbolicRegressor",),
    "outletfit.search.extend": (),
    "outletfit.proofs": (),
    "outletfit.hydraulics": (),
    "outletfit.hydraulics.published.conduits": (),
    "outletfit.hydraulics.published.sprinklers": (),
}
# These classes are public only as far as the manual shows them, and its examples hold them to that.
PARTLY_PUBLIC = "outletfit.search.extend"
# The user is handed these, and never makes one.
RESULTS = ("Find", "Progress", "SearchInterrupted", "SearchResult", "Certificate")


def interface():
    names = {}
    for module_name, more in MODULES.items():
        module = import_module(module_name)
        for name in (*module.__all__, *more):
            thing, path = getattr(module, name), f"{module_name}.{name}"
            names[path] = ""
            if module_name != PARTLY_PUBLIC:
                names[path] = "" if name in RESULTS else _arguments(thing)
                names |= {f"{path}.{member}": words for member, words in _members(thing)}
    return names | dict(_commands(main, "outletfit"))


def _arguments(thing):
    """Those that can be given by place, then *, then the others. Optional ones end in =."""
    function = thing.__init__ if inspect.isclass(thing) else thing
    if not inspect.isfunction(inspect.unwrap(function)):
        return ""
    placed, named = [], []
    for each in inspect.signature(thing).parameters.values():
        word = each.name + "=" * (each.default is not each.empty)
        if each.kind is each.VAR_KEYWORD:
            named.append("**=")
        elif each.kind is each.VAR_POSITIONAL:
            placed.append("*=")
        else:
            (named if each.kind is each.KEYWORD_ONLY else placed).append(word)
    return " ".join([*placed, "*", *named])


def _members(thing):
    if not inspect.isclass(thing):
        return
    own = [kind for kind in thing.__mro__ if kind.__module__.startswith("outletfit")]
    names = {name for kind in own for name in vars(kind)}
    names |= {field.name for field in fields(thing)} if is_dataclass(thing) else set()
    for name in sorted(names):
        if not name.startswith("_") or name == "__call__":
            member = getattr(thing, name, None)
            yield name, _arguments(member) if inspect.isroutine(member) else ""


def _commands(command, path):
    """Each command's options as if they were keywords, and their choices as --option:choice."""
    words = []
    for option in command.params:
        if isinstance(option, click.Option):
            words += [f + "=" * (not option.required) for f in option.opts + option.secondary_opts]
        words += [f"{option.opts[0]}:{choice}=" for choice in getattr(option.type, "choices", ())]
    yield path, " ".join(["*", *words])
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from _commands(command.get_command(context, name), f"{path} {name}")


def broken(released, today):
    """The names that are gone, or that refuse some call which the release took."""
    return [
        f"{name}: {words} is now {today.get(name, 'gone')}"
        for name, words in released.items()
        if name not in today or (words and not _takes(words.split(), today[name].split()))
    ]


def _takes(old, new):
    if "*" not in new:
        return False
    placed = [[word.rstrip("=") for word in words[: words.index("*")]] for words in (old, new)]
    return (
        placed[1][: len(placed[0])] == placed[0]
        and all(word in new or f"{word}=" in new for word in old)
        and all(word in old or word.endswith("=") for word in new)
    )
