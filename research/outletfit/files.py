"""Reading small settings files, and writing any file without ever leaving half of it."""

import os
import re
import stat
import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from outletfit.errors import InputError, shorten, suggestion
from outletfit.toml_text import toml_text

MAX_TOML_BYTES = 1_000_000

StrPath = str | os.PathLike[str]


def write_atomically(path: StrPath, content: str | bytes | Iterable[bytes]) -> None:
    """Replace `path` in one step, creating its folder. Text is written as UTF-8.

    A file that exists keeps its permissions, and a symbolic link is written through.
    """
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    pieces, target = [data] if isinstance(data, bytes) else data, Path(path)
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(b"".join(pieces))  # a pipe or a device must not be replaced
        else:
            _replace(target.resolve(), pieces)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"Cannot write {path}: one of its folders is a file.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _replace(target: Path, pieces: Iterable[bytes]) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as stream:
            _inherit_access(draft, target)  # first, so that private content is never exposed
            stream.writelines(pieces)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _inherit_access(draft: Path, target: Path) -> None:
    try:
        old = target.stat()
    except FileNotFoundError:
        return
    if hasattr(os, "chown"):
        for owner, group in (-1, old.st_gid), (old.st_uid, -1):
            with suppress(OSError):  # only root may give a file away
                os.chown(draft, owner, group)
    with suppress(OSError):  # some file systems, such as FAT, have no permissions
        draft.chmod(stat.S_IMODE(old.st_mode))


def read_bytes(path: StrPath, limit: int) -> bytes:
    """Read a whole file, refusing one of more than `limit` bytes."""
    try:
        with Path(path).open("rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > limit
            data = b"" if too_large else stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB.")
    return data


def read_toml(path: StrPath) -> dict[str, Any]:
    """Read a TOML file as editors save it: in any encoding, and with typeset spaces or quotes."""
    data = read_bytes(path, MAX_TOML_BYTES)
    with naming(path):
        text = toml_text(data, str(path))
        try:
            return tomllib.loads(text)
        except RecursionError:
            raise InputError("The TOML is nested too deeply.") from None
        except ValueError as error:
            at = re.search(r"\(at line (\d+), column \d+\)$", str(error))
            line = text.split("\n")[int(at[1]) - 1] if at else ""
            quoted = f" The line reads {shorten(line.strip())!r}." if line.strip() else ""
            raise InputError(f"Not valid TOML: {error}.{quoted}") from None


@contextmanager
def naming(place: StrPath) -> Iterator[None]:
    """Put `place`, such as a file's name, before any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def check_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    """Refuse a key that is not known, since it is most likely a typo."""
    for key in table:
        if key not in known:
            hint = suggestion(key, known) or f" The keys are: {', '.join(known)}."
            raise InputError(f"Unknown key {key!r}.{hint}")


def subtable(document: Mapping[str, Any], key: str) -> dict[str, Any]:
    """The TOML table under `key`, which is empty if the document has none."""
    value = document.get(key, {})
    if not isinstance(value, dict):
        raise InputError(f"{key!r} must be a table, under a line that reads [{key}].")
    return value


def check_format(document: Mapping[str, Any], newest: int) -> int:
    """Return a stored document's format version. One without a version is of format 1."""
    version = document.get("format", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"'format' must be a whole number without quotes, not {version!r}.")
    if version > newest:
        raise InputError(
            f"This is format {version}, and this outletfit reads up to format {newest}. "
            "Upgrade outletfit."
        )
    return version
