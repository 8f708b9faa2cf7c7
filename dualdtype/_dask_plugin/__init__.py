"""Lets a Dask worker receive dual arrays before it has imported dualdtype.

Dask sends an array's dtype as text such as "<x16", which NumPy knows only after that import.
So Dask calls `register` when it starts, through an entry point, and the first such text then
triggers the import. This folder is installed under its own top-level name, so that a process
which never meets a dual array never loads the rest.
"""

from importlib import import_module
from typing import Any

import numpy as np


class _ImportsOnUse(type):
    @property
    def dtype(cls) -> np.dtype[Any]:
        """NumPy reads this attribute of a class that it finds under a dtype's name."""
        import_module("dualdtype")
        return np.dtype(cls.__name__)


def register(_sizeof: object) -> None:
    names: dict[str, Any] = np.sctypeDict
    for name in ("<x16", ">x16", "<x32", ">x32"):
        names.setdefault(name, _ImportsOnUse(name, (), {}))
