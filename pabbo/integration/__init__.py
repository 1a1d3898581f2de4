"""A study behind other tools' interfaces. Each module needs the extra of its name."""
