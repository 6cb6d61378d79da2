"""Compiling with numba: cached kernels, and the types with which one kernel steps several robots at once."""

from morphchain.compiled.kernels import inlined, inner_kernel, kernel

__all__ = ["inlined", "inner_kernel", "kernel"]
