"""The array type that the whole package computes with."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
