"""Measurements of speed and accuracy. Run each from a checkout as `python -m benchmarks.NAME`."""
