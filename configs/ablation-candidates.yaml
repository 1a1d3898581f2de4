# Section 5.4 of the PABBO paper: a larger query set, here in training and validation. Compare with
# paper-2d. The paper varies it at inference, which is the `candidates` option of the method pabbo.
extends: paper-2d
tasks:
  gp: {points: 1024}
rollout: {candidates: 512, pairs: 512}
