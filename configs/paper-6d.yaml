# Table 2 of the PABBO paper in 6-D. It needs a GPU.
extends: paper-2d
paper: {dimensions: 6}
tasks:
  gp: {dimensions: 6, points: 600, features: 512}
rollout: {candidates: 300, pairs: 300, prediction_duels: 300, max_context: 200}
