"""The simulated person, who serves evaluation and training alike."""
