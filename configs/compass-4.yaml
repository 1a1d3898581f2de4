# pabbo-2, stage 4: the learning rate falls to zero.
extends: compass-3
init: runs/compass-3/policy.safetensors
seed: 5
steps: 1100
optimizer: {rate: 0.0013, acquisition: 0.3, ramp: 0.02, span: 1.0}
validation: {every: 275}
