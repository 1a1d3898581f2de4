# The default policy. checkpoints/README.md describes the result.
architecture: compass
compass: {rounds: 2, carry: true, knowledge: true}
steps: 3000
warm_up: 0.035
tasks:
  prior: tastes
  tastes: {pool_share: 0.55, linear_share: 0.45}
  warm_up_batch: 32
  batch: 40
rollout:
  duels: 64
  min_duels: 6
  trajectories: 2
  splits: 4
  discount: 0.992
  anytime: 0.7
  galleries: 0.03
  exact: 0.24
  leash: 0.008
  jitter: 0.35
optimizer: {warm_up_rate: 0.002, rate: 0.002, decay: run, ramp: 0.01, acquisition: 0.3, average: 0.995}
validation: {every: 500, batches: 8, tasks: 32, duels: 20}
precision: float32
checkpoint_every: 100
