"""Comparing methods on problems: the runner, the statistics and the report."""
