# The default policy. checkpoints/README.md describes the result.
architecture: compass
compass: {rounds: 2, carry: true, knowledge: true}
steps: 2200
warm_up: 0.15
tasks:
  prior: tastes
  tastes: {pool_share: 0.55, linear_share: 0.45}
  warm_up_batch: 64
  batch: 72
rollout:
  duels: 64
  min_duels: 6
  trajectories: 1
  splits: 4
  discount: 0.98
  anytime: 0.35
  galleries: 0.04
  exact: 0.24
  leash: 0.008
optimizer: {warm_up_rate: 0.003, rate: 0.0025, decay: run, ramp: 0.02, acquisition: 0.3, average: 0.99}
validation: {every: 300, batches: 16, tasks: 32, duels: 20}
precision: float32
checkpoint_every: 100
