"""What `embed` gains and costs. docs/embedding.md has the figures, and the sources of the data."""
