"""Meta-training. Inference never imports this package."""
