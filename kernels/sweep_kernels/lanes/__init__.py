"""SIMD lanes for numba, and the compiler and cache behind every kernel. All LLVM stays in here."""
