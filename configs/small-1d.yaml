# The network that ships as the method paper-1d.
extends: small-2d
steps: 3500
warm_up: 0.82
paper: {dimensions: 1}
tasks:
  gp: {dimensions: 1, points: 128}
