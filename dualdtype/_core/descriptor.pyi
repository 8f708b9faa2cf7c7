from typing import Any

import numpy as np

DUAL: np.dtype[Any]
COMPLEX_DUAL: np.dtype[Any]
