# The default policy, from random weights on one GPU. checkpoints/README.md describes the result.
# On a CPU, add `--tasks.warm_up_batch 48 --tasks.batch 56 --rollout.trajectories 1 --workers 0`.
architecture: compass
compass: {width: 48, rounds: 2, carry: true, knowledge: true}
steps: 1500
warm_up: 0.12
tasks:
  prior: tastes
  tastes: {pool_share: 0.45, linear_share: 0.2}
  warm_up_batch: 256
  batch: 512
rollout:
  duels: 95
  min_duels: 6
  trajectories: 3
  splits: 4
  discount: 0.97
  anytime: 0.6
  galleries: 0.05
  exact: 0.24
  leash: 0.002
optimizer: {warm_up_rate: 0.005, rate: 0.004, decay: run, ramp: 0.02, acquisition: 0.6, average: 0.98}
validation: {every: 250, batches: 12, tasks: 256, duels: 20}
precision: float32
workers: 6
checkpoint_every: 50
