"""Classic methods, which fit a model to the answers before each proposal."""
