"""The compiled modules. Importing them registers the dtypes, their casts and their ufuncs."""

import importlib
import importlib.util
from pathlib import Path

if importlib.util.find_spec("dualdtype._core.runtime") is None:
    raise ImportError(
        f"dualdtype was imported from {Path(__file__).parents[1]}, a source folder that has not "
        "been built. Build it in place with `python -m pip install -e .` in the checkout, or "
        "start Python in another folder to use an installed copy."
    )

# In this order: casts before anything uses them, and promoters after every loop.
for _name in ("casts", "elementwise", "products", "directed_sort"):
    importlib.import_module(f"dualdtype._core.{_name}")
importlib.import_module("dualdtype._core.promotion").add_promoters()
