"""The first policy and the fixed rule, as strategies."""
