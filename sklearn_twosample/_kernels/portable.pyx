"""Every kernel, for any processor."""

include "all_kernels.pxi"
