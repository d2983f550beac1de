"""What the tests and pin.py share: where releases lie, and how their documents are described."""

import json
import re
import shlex
import shutil
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np

from outletfit import predict

HERE = Path(__file__).parent
RELEASES = ("ceb9ae9", "2116dd7", "6ca7095")  # oldest first

BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n+)?^```(\w*)\n(.*?)^```", re.S | re.M)
WITHOUT_JSON = ("table", "export", "report", "contest")

# The places whose keys are data, such as the names of variables, constants or a paper's tables.
DATA_KEYED = re.compile(
    r"(.*\.)?(at|by_table|claims|coefficients|columns|extent|given|libraries|papers|parameters"
    r"|published|ranges|sections|stderr|tables)|(statements|papers\.\*)\.numbers"
    r"|formulas\[\]\.claimed|page\.digits(\[\])?|laws\[\]\.variables"
    r"|(.*\.)?(constants|inputs|populations|values)"
)


def frozen(pattern):
    """Every release's own files that match."""
    return [path for release in RELEASES for path in sorted((HERE / release).glob(pattern))]


def label(path):
    return path.relative_to(HERE).as_posix()


def own_files(pattern):
    """Each release with each of its own files that match, as it is named in a project."""
    return [tuple(label(path).split("/", 1)) for path in frozen(pattern)]


def lay_out(release, folder):
    """Copy a release's files over those of the earlier ones, which it does not repeat."""
    for each in RELEASES[: RELEASES.index(release) + 1]:
        shutil.copytree(HERE / each, folder, dirs_exist_ok=True)


def text(path):
    return Path(path).read_text(encoding="utf-8")


def read_json(path):
    return json.loads(text(path))


def _commands(body):
    return re.findall("^outletfit .*", re.sub(r" \\\n +", " ", body), re.M)


def repeated_later(release, page):
    """The commands that a later release's page runs on the same files, and that save nothing."""
    own, *later = (
        BLOCK.findall(text(path))
        for each in RELEASES[RELEASES.index(release) :]
        if (path := HERE / each / page).exists()
    )
    return {
        line
        for blocks in later
        if all(block in blocks for block in own if block[0])
        for _, language, body in blocks
        for line in _commands(body)
        if language == "sh" and "--save" not in line
    }


def run_page(page, run, leaving_out=()):
    """Runs a page's examples, and gives the name and content of each JSON document."""
    namespace = {}
    for file, language, body in BLOCK.findall(text(page)):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(_brief(body), str(page), "exec"), namespace)
        else:
            for line in (line for line in _commands(body) if line not in leaving_out):
                words = shlex.split(_brief(line), comments=True)[1:]
                if words[0] in WITHOUT_JSON:
                    run(*words)
                    continue
                yield line, json.loads(run(*words, "--json"))
                if "--out" in words:
                    folder = words[words.index("--out") + 1]
                    yield f"{line}: results.json", read_json(f"{folder}/results.json")


def _brief(example):
    """How long a search runs is no part of the promise."""
    shorter = example.replace("--seconds 10", "--seconds 0.5")
    return re.sub(r"(--steps |steps=)\d+", r"\g<1>100", shorter)


def key_paths(value, place=""):
    """Each key in a JSON value, as (its place, itself). The rows of a list count together."""
    if isinstance(value, list):
        for row in value:
            yield from key_paths(row, f"{place}[]")
    elif isinstance(value, dict):
        for key, inner in value.items():
            key = "*" if DATA_KEYED.fullmatch(place) else key
            yield place, key
            yield from key_paths(inner, f"{place}.{key}" if place else key)


def attributes(value):
    """All that can be read from an object, as JSON values: its fields, and its properties too.

    An expression tree counts as its text, since its nodes are internal.
    """
    home = type(value).__module__
    if home.endswith(".tree"):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return attributes(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): attributes(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(attributes, value))
    if home.startswith("outletfit"):
        return {name: attributes(getattr(value, name)) for name in _readable(value)}
    return value if value is None or isinstance(value, int | float | str) else str(value)


def _readable(value):
    names = [field.name for field in fields(value)] if is_dataclass(value) else [*vars(value)]
    kind = type(value)
    names += [
        name
        for name in dir(kind)
        if type(getattr(kind, name, None)).__name__ in ("property", "cached_property")
    ]
    return sorted({name for name in names if not name.startswith("_")})


def behaviour(thing, data):
    """What a pickled object holds, and what it predicts for the DataFrame `data`."""
    data = data.assign(soil="clay")
    if hasattr(thing, "get_params"):
        named = hasattr(thing, "feature_names_in_")
        inputs = data[thing.feature_names_in_] if named else data[["h", "d"]].to_numpy()
        uses = [thing.predict(inputs), thing.predict(inputs, max_size=3), thing.get_params()]
    else:
        formula = getattr(thing, "formula", thing)
        formula = formula if is_dataclass(formula) else formula()
        values = dict.fromkeys(formula.variables, data["h"] / 40)
        uses = [formula(**values | dict.fromkeys(formula.groups, "clay"))]
    return attributes({"attributes": thing, "uses": [*uses, str(thing.to_sympy())]})


def bands(file):
    """What a saved formula predicts."""
    found = predict(file, {"h": [2, 30], "d": [2, 3], "soil": ["clay", "sand"]})
    return attributes([found.value, found.confidence, found.prediction, found.extrapolated])
