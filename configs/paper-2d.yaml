# Table 2 of the PABBO paper in 2-D. It needs a GPU.
# The estimator is the lower-variance default; --rollout.estimator paper selects the authors'.
architecture: paper
steps: 8000
warm_up: 0.375 # 3,000 steps
paper:
  dimensions: 2
  width: 64
  feedforward: 128
  layers: 6
  heads: 4
  embedder_layers: 3
  head_width: 128
tasks:
  prior: gp
  gp: {dimensions: 2, points: 400}
  warm_up_batch: 128
  batch: 16
rollout:
  duels: 64
  trajectories: 20
  candidates: 200
  pairs: 200
  prediction_duels: 200
  max_context: 100
  splits: 64 # one for each duel of the horizon
  discount: 0.98
  reward: value
  noise: 0.0
  prediction_weight: 1.0
  micro_batch: 320
optimizer: {warm_up_rate: 1.0e-3, rate: 3.0e-5, decay: run, ramp: 0.0}
