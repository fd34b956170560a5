"""Compile the kernels: once portably and, on x86-64, again for AVX2 and AVX-512."""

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
    AVX2 = ["-mavx2", "-mfma", "-mpopcnt"]
    extensions.append(kernels("avx2", AVX2))
    # Without BW, Clang 14 crashes on a loop over bytes in Cython's own helpers.
    AVX512 = ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw"]
    extensions.append(kernels("avx512", AVX2 + AVX512))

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
