"""Standard output and error, as every command has them."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any

# A closed pipe, a terminal that has hung up, and a closed pipe on Windows.
_LOST = (errno.EPIPE, errno.EIO, *[errno.EINVAL] * (os.name == "nt"))


@contextmanager
def command_streams() -> Iterator[None]:
    """They take any letter. If their reader goes, as `head` does, the command runs on to its end,
    and so still writes its files.
    """
    _write_unicode(sys.stdout)
    _write_unicode(sys.stderr)
    with (
        redirect_stdout(sys.stdout and _OutlivingItsReader(sys.stdout)),
        redirect_stderr(sys.stderr and _OutlivingItsReader(sys.stderr)),
    ):
        yield


def _write_unicode(stream: object) -> None:
    """Files and pipes get UTF-8, as with -o. A terminal gets an escape for a letter it lacks."""
    if isinstance(stream, io.TextIOWrapper):
        chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
        stream.reconfigure(encoding=None if chosen else "utf-8", errors="backslashreplace")


class _OutlivingItsReader:
    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._discarding_if_lost():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._discarding_if_lost():
            self._stream.flush()

    @contextmanager
    def _discarding_if_lost(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in _LOST:
                raise
            with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
