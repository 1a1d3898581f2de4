# The paper's method in 2-D, shrunk to train in a few minutes on one CPU core.
steps: 2400
warm_up: 0.65
paper:
  dimensions: 2
  width: 32
  feedforward: 64
  layers: 3
  heads: 2
  embedder_layers: 2
  head_width: 32
tasks:
  gp: {dimensions: 2, points: 192}
  warm_up_batch: 20
  batch: 16
rollout:
  duels: 24
  trajectories: 2
  candidates: 96
  pairs: 256
  rivals: 2
  prediction_duels: 256
  max_context: 40
  splits: 1
  discount: 0.3 # With so few trajectories, distant rewards are mostly noise.
optimizer: {warm_up_rate: 4.0e-3, rate: 3.0e-3, ramp: 0.03}
validation: {every: 600, batches: 2, tasks: 32}
precision: float32
checkpoint_every: 50
