# The paper's method in 2-D, shrunk to train in under ten minutes on one CPU core.
steps: 5600
warm_up: 0.89 # A warm-up step costs a tenth of a policy step, so each phase gets about half the time.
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
  warm_up_batch: 24
  batch: 16
rollout:
  duels: 16
  trajectories: 2
  candidates: 64
  pairs: 192
  rivals: 6
  prediction_duels: 256
  max_context: 40
  splits: 1
  discount: 0.3 # With so few trajectories, distant rewards are mostly noise.
  policy_weight: 0.2 # Any more, and that noise undoes what warm-up has taught the transformer.
optimizer: {warm_up_rate: 4.0e-3, rate: 2.0e-3, ramp: 0.03}
validation: {every: 1400, batches: 2, tasks: 32}
precision: float32
checkpoint_every: 100
