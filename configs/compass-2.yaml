# pabbo-2, stage 2: REINFORCE.
extends: compass
init: runs/compass/policy.safetensors
seed: 2
steps: 760
warm_up: 0.0
tasks: {batch: 56}
rollout: {duels: 95, splits: 5}
optimizer: {rate: 0.0025, acquisition: 0.15, average: 0.99, ramp: 0.05, span: 0.4}
validation: {every: 380}
