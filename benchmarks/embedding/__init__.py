"""What `embed` costs. docs/embedding.md has the figures."""
