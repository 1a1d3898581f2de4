"""The paper's losses and its policy gradient."""
