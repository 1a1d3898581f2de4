# Ten steps of a very small paper network, through both phases: a check of an installation.
steps: 10
warm_up: 0.4
checkpoint_every: 3
paper: {dimensions: 2, width: 16, feedforward: 16, layers: 2, heads: 2, embedder_layers: 1, head_width: 16}
tasks:
  gp: {dimensions: 2, points: 32, features: 32}
  bank_points: 32
  warm_up_batch: 4
  batch: 2
rollout: {duels: 4, trajectories: 2, candidates: 16, pairs: 24, prediction_duels: 16, max_context: 8, splits: 1}
optimizer: {rate: 1.0e-3}
validation: {every: 5, batches: 2, tasks: 2, duels: 4}
