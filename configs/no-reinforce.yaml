# The default policy with REINFORCE undone: its acquisition head goes back to imitating the rule, and
# its belief goes on learning, from that rule's duels.
extends: general
init: shipped
seed: 4
steps: 100
warm_up: 1.0
optimizer: {warm_up_rate: 0.001, ramp: 0.05, average: 0.95}
validation: {every: 100, batches: 2}
