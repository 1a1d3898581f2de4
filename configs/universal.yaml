# The first policy, `pabbo-1`: one network for 1 to 64 dimensions, on one CPU core.
architecture: universal
steps: 4000
warm_up: 0.2
tasks:
  prior: rich
  warm_up_batch: 24
  batch: 6
rollout:
  duels: 100
  min_duels: 10
  trajectories: 2
  candidates: 64
  splits: 6
  discount: 0.97
  noise: 0.5
  policy_weight: 0.3
optimizer:
  warm_up_rate: 0.006
  rate: 0.003
  average: 0.99
validation:
  every: 800
  batches: 20
  tasks: 16
precision: float32
checkpoint_every: 50
