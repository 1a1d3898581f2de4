"""The compass network: a transformer neural process that locates a person's ideal.

    layers       the operations and weights that the rest is written in
    prior        the Gaussian process that the tokens describe
    posterior    that process, conditioned on the answers
    encoder      rounds of conditioning and attention, which end in an estimate of the ideal
    prediction   the head for utilities, preferences and the regret that is left
    candidates   the pairs that may be asked
    acquisition  the head that picks one
    gallery      the same for more than two options
    network      the weights as a torch module, for training

Only `network` imports torch. The rest is typed for NumPy, and training runs the very same
functions on tensors. Every array has a leading axis of histories, called `batch`. Utilities are in
felt units: 0 at the optimum, and about -1 at a middling option.
"""
