"""Benchmarks. Each target is a ratio measured in one run."""
