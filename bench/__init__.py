"""Benchmarks: each job beside a baseline, in one run. See docs/performance.md."""
