"""What `embed` costs. docs/files.md has the figures."""
