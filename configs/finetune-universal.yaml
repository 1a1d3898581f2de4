# Adapt the first policy, `pabbo-1`, to a bank of past tasks.
extends: universal
init: shipped
steps: 120
warm_up: 0.0
tasks:
  prior_weight: 0.25 # A fifth of the batches, beside one bank, so that the prior is not forgotten.
  bank_points: 1024
rollout: {duels: 40}
optimizer: {rate: 1.0e-3, ramp: 0.05, average: 0.95}
validation: {every: 120, batches: 3, tasks: 16}
