"""Compiling with numba: cached kernels, and the types with which one kernel steps several robots at once."""

from morphchain.compiled.first_use import in_python, is_compiled, soonest
from morphchain.compiled.kernels import inlined, inner_kernel, kernel

__all__ = ["in_python", "inlined", "inner_kernel", "is_compiled", "kernel", "soonest"]
