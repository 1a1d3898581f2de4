# Table 2 of the PABBO paper in 1-D. It needs a GPU.
extends: paper-2d
paper: {dimensions: 1}
tasks:
  gp: {dimensions: 1, points: 200}
rollout: {candidates: 100, pairs: 100, prediction_duels: 100, max_context: 50}
