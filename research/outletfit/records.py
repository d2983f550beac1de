"""Result records as plain JSON values."""

import math
import os
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

import numpy as np

# The metadata of a record's field that is for programs only, such as a Formula.
NOT_STORED = {"stored": False}


def to_plain(value: Any, digits: int | None = None) -> Any:
    """Turn records, arrays and enums into JSON values, with floats cut to `digits` digits.

    JSON has no infinity or NaN: infinities become "inf" and "-inf", and NaN becomes null.
    """
    if is_dataclass(value) and not isinstance(value, type):
        stored = [field.name for field in fields(value) if field.metadata != NOT_STORED]
        value = {name: getattr(value, name) for name in stored}
    match value:
        case Enum():
            return value.value
        case np.ndarray() | np.generic():
            return to_plain(value.tolist(), digits)
        case float():
            return _plain_float(value, digits)
        case Mapping():
            return {str(key): to_plain(item, digits) for key, item in value.items()}
        case list() | tuple():
            return [to_plain(item, digits) for item in value]
        case os.PathLike():
            return os.fspath(value)
    return value


def _plain_float(value: float, digits: int | None) -> float | str | None:
    if math.isnan(value):
        return None
    if math.isinf(value):
        return str(value)
    if digits is None or (value.is_integer() and abs(value) <= 2**53):  # counts keep every digit
        return value + 0.0
    return float(f"{value:.{digits}g}") + 0.0
