"""Every kernel, compiled for AVX2 and FMA."""

include "all_kernels.pxi"
