# The default policy, from random weights in one stage. checkpoints/README.md describes the result.
architecture: compass
compass: {rounds: 2, carry: true, knowledge: true}
steps: 2600
warm_up: 0.15
tasks:
  prior: tastes
  tastes: {pool_share: 0.36, linear_share: 0.35}
  warm_up_batch: 48
  batch: 56
rollout:
  duels: 95
  min_duels: 6
  trajectories: 1
  splits: 6
  discount: 0.97
  anytime: 0.6
  galleries: 0.06
  exact: 0.24
  leash: 0.005
optimizer: {warm_up_rate: 0.004, rate: 0.003, decay: run, ramp: 0.01, acquisition: 0.2, average: 0.99}
validation: {every: 325, batches: 16, tasks: 32}
precision: float32
checkpoint_every: 100
