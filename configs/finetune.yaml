# Adapt the shipped policy to a bank of past tasks:
#   python train.py --config finetune --tasks.banks+=banks/past.h5 --out runs/past
extends: compass
init: shipped
steps: 120
warm_up: 0.0
tasks:
  prior_weight: 0.25 # A fifth of the batches, beside one bank, so that the prior is not forgotten.
  bank_points: 512
  batch: 16
rollout: {duels: 40, splits: 4}
optimizer: {rate: 5.0e-4, ramp: 0.05, average: 0.95}
validation: {every: 120, batches: 4, tasks: 32}
