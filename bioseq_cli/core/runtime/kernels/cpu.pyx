"""Asks the processor, and through it the operating system, which vector instructions work."""

cdef extern from *:
    """
    #if defined(__x86_64__)
    #define HAS(feature) __builtin_cpu_supports(feature)
    #else
    #define HAS(feature) 0
    #endif
    #define HAS_AVX2 (HAS("avx2") && HAS("fma") && HAS("popcnt"))
    #define HAS_AVX512 (HAS("avx512f") && HAS("avx512bw") && HAS("avx512dq") && HAS("avx512vl"))
    """
    bint HAS_AVX2
    bint HAS_AVX512
    int INSTRUCTION_SETS

# For how many of the instruction sets setup.py built the vector kernels, counted from the slowest.
BUILT = INSTRUCTION_SETS


def supported():
    """Return which of baseline, avx2 and avx512 this machine can run, slowest first."""
    names = ["baseline"]
    if HAS_AVX2:
        names.append("avx2")
        if HAS_AVX512:
            names.append("avx512")
    return names
