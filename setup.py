"""Compile the kernels: once portably and, on x86-64, once more for AVX2."""

import os
import sysconfig
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup

FOLDER = "sklearn_twosample/_kernels"
PLATFORM = sysconfig.get_platform()
FLAGS = [] if PLATFORM.startswith("win") else ["-O3", "-g0", "-fno-math-errno"]


def kernels(name, flags):
    return Extension(
        f"sklearn_twosample._kernels.{name}",
        [f"{FOLDER}/{name}.pyx"],
        include_dirs=[FOLDER],
        depends=sorted(glob(f"{FOLDER}/*.h")),
        extra_compile_args=FLAGS + flags,
    )


extensions = [kernels("portable", [])]
if PLATFORM.endswith("x86_64"):
    extensions.append(kernels("avx2", ["-mavx2", "-mfma", "-mpopcnt"]))

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
