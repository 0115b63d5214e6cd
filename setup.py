"""Builds the one extension module. RIC_CHECKED=1 turns bounds checks on."""

import os
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup

checked = os.environ.get("RIC_CHECKED") == "1"

core = Extension(
    "ric._core",
    ["ric/_core.pyx"],
    include_dirs=["ric/_kernels"],
    depends=sorted(glob("ric/_kernels/*")),
    # No fused multiply-add, so that results do not depend on the processor.
    extra_compile_args=[] if os.name == "nt" else ["-O3", "-g0", "-ffp-contract=off"],
)

setup(
    ext_modules=cythonize(
        core,
        build_dir="build/checked" if checked else "build/fast",
        compiler_directives={
            "language_level": 3,
            "boundscheck": checked,
            "initializedcheck": checked,
            "wraparound": False,
            "cdivision": True,
        },
    )
)
