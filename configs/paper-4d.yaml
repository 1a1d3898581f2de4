# Table 2 of the PABBO paper in 4-D. It needs a GPU.
extends: paper-2d
paper: {dimensions: 4}
tasks:
  gp: {dimensions: 4, points: 600, features: 512}
rollout: {candidates: 300, pairs: 300, prediction_duels: 300, max_context: 100}
