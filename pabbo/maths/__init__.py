"""Small formulas that several methods share."""
