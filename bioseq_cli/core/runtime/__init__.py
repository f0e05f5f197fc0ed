"""What all computation stands on: jobs, shards, memory, errors, arrays and SIMD dispatch."""
