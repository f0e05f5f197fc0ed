"""Speed and memory beside the peers, measured in one run. See docs/benchmarks.md."""
