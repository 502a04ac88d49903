"""Made-up input files, for the demo and the benchmarks."""
