"""Speed, memory, accuracy and calibration, beside the peers. See docs/benchmarks.md."""
