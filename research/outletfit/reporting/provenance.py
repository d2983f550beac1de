"""What a report was made from, so that a reader can make it again."""

import hashlib
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import outletfit

PACKAGE_FOLDER = Path(outletfit.__file__).resolve().parent

# The libraries that can change a number or a figure.
_LIBRARIES = (
    "fluids",
    "lmfit",
    "matplotlib",
    "numpy",
    "pandas",
    "python-flint",
    "scipy",
    "statsmodels",
    "sympy",
)


def provenance(inputs: Sequence[Path], command: str) -> dict[str, Any]:
    """Holds no clock time or absolute path, so that two builds give the same bytes."""
    return {
        "version": outletfit.__version__,
        "year": outletfit.RELEASE_YEAR,
        "command": command,
        "inputs": [{"path": _portable(path), "sha256": _sha256(path)} for path in _files(inputs)],
        "libraries": {name: version(name) for name in _LIBRARIES},
    }


def _files(inputs: Sequence[Path]) -> Iterator[Path]:
    for path in dict.fromkeys(inputs):
        found = sorted(path.glob("[!.]*")) if path.is_dir() else [path]
        yield from (file for file in found if file.is_file())


def _portable(path: Path) -> str:
    full = path.resolve()
    if full.is_relative_to(PACKAGE_FOLDER):
        return full.relative_to(PACKAGE_FOLDER.parent).as_posix()
    return full.relative_to(Path.cwd()).as_posix() if full.is_relative_to(Path.cwd()) else full.name


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
