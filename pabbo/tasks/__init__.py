"""Meta-training tasks: priors, banks and the stream that feeds training."""
