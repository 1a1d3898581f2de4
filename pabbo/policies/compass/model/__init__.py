"""The compass network: a Gaussian process whose prior a transformer sets, and two small heads.

Start at `forward`, with docs/methods/compass.md open. These are its parts, in order:

    observations   what the network is given: options, answers and a summary of the space
    tokens         the tokens that the encoder starts from
    knowledge      how a start, directions and an exact judge enter the belief
    utility_prior  the Gaussian process that the tokens describe
    posterior      that process, conditioned on the answers
    evidence       what each token reads from the posterior
    moves          the steps that the estimate of the ideal can take
    carry          what one pass hands on to the next
    encoder        the rounds of conditioning and attention, which end in a belief
    prediction     the head for utilities, preferences and the regret that is left
    proposals      random points that suit the belief
    candidates     the pairs that may be asked
    information    what the answer to each of them would teach
    acquisition    the head that picks one
    gallery        the same for more than two options

The rest is what those are written in:

    features       the name and scaling of every number that a layer reads or writes
    columns        the types of those tables
    config         the shapes of the weights, which follow from the tables
    layers         the weights and the array operations, on NumPy
    network        the same on torch, for training

Only `network` imports torch: training runs the very same functions on tensors. Every array has a
leading axis of histories, called `batch`. Utilities are in felt units: 0 at the optimum, and about
-1 at a middling option.

Stored weights were trained with every constant in this package, and changing one changes what they
mean. tests/policies/compass/test_golden.py notices that.
"""
