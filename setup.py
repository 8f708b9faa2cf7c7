"""Builds each src/<folder>/<name>.pyx as the module dualdtype._core.<name>.

DUALDTYPE_DEBUG=1 turns on Cython's bounds checks, and DUALDTYPE_PLAIN_C=1 builds the kernels
without vector extensions, as a compiler that lacks them would.
"""

import os
import shutil
from importlib.metadata import version
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("src")
BUILD = Path("build")
DEBUG = os.environ.get("DUALDTYPE_DEBUG") == "1"
# Generated C suits only the declarations that it was made from.
GENERATED = "-".join([*map(version, ("Cython", "numpy", "scipy")), "debug" if DEBUG else "release"])
WORKERS = min(os.cpu_count() or 1, 8)

MACROS: list[tuple[str, str | None]] = [
    ("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION"),
    ("NPY_TARGET_VERSION", "NPY_2_3_API_VERSION"),
]
if os.environ.get("DUALDTYPE_PLAIN_C") == "1":
    MACROS.append(("DUALDTYPE_PLAIN_C", None))


class BuildExtensions(build_ext):
    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc":
            flags = ["/std:c11", "/utf-8", "/fp:precise"]
        else:
            # Contraction would make results depend on the compiler and the CPU.
            flags = ["-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing"]
            flags += ["-ftrapping-math", "-Wno-unused-function"]
            flags += ["-O1", "-g"] if DEBUG else ["-O3", "-g0"]
        for extension in self.extensions:
            extension.extra_compile_args = flags
        self.parallel = WORKERS
        self.force = True  # timestamps do not show a change of compiler or flags
        super().build_extensions()


def stage_declarations() -> Path:
    """Cython finds a .pxd file by its module's name, so lay them out that way."""
    root = BUILD / "declarations"
    package = root / "dualdtype" / "_core"
    package.mkdir(parents=True, exist_ok=True)
    for folder in (package, package.parent):
        if not (folder / "__init__.pxd").exists():
            (folder / "__init__.pxd").touch()
    for path in SOURCES.glob("*/*.pxd"):
        shutil.copy2(path, package)
    return root


def extension(path: Path) -> Extension:
    c_files = sorted(path.parent.glob("*.c")) if path.stem == "runtime" else []
    headers = {*path.parent.glob("*.h"), *path.parent.glob("*.def"), *SOURCES.glob("kernels/*.h")}
    return Extension(
        f"dualdtype._core.{path.stem}",
        [source.as_posix() for source in (path, *c_files)],
        include_dirs=[np.get_include(), *(str(folder) for folder in sorted(SOURCES.iterdir()))],
        define_macros=MACROS,
        depends=sorted(header.as_posix() for header in headers),
    )


if __name__ == "__main__":
    setup(
        cmdclass={"build_ext": BuildExtensions},
        ext_modules=cythonize(
            [extension(path) for path in sorted(SOURCES.glob("*/*.pyx"))],
            build_dir=str(BUILD / GENERATED),
            include_path=[str(stage_declarations())],
            compiler_directives={
                "language_level": 3,
                "boundscheck": DEBUG,
                "wraparound": False,
                "cdivision": True,
                "initializedcheck": DEBUG,
            },
        ),
    )
