"""Every kernel, compiled for AVX-512."""

include "all_kernels.pxi"
