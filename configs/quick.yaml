# The paper's method in 2-D, shrunk to train in a few minutes on one CPU core.
steps: 3200
warm_up: 0.9375
paper: {dimensions: 2, width: 32, feedforward: 64, layers: 3, heads: 2, embedder_layers: 2, head_width: 32}
tasks:
  gp: {dimensions: 2, points: 96}
  warm_up_batch: 24
  batch: 16
rollout:
  duels: 16
  trajectories: 4
  candidates: 48
  pairs: 256
  rivals: 3
  prediction_duels: 256
  max_context: 40
  splits: 1
  discount: 0.8
  reward: ranking
optimizer: {warm_up_rate: 3.0e-3, rate: 2.0e-3, ramp: 0.05}
validation: {every: 1000, batches: 4, tasks: 32}
checkpoint_every: 100
