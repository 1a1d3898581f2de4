# pabbo-2, stage 3: galleries, more tables, more exact people, and a longer leash.
extends: compass-2
init: runs/compass-2/policy.safetensors
seed: 3
steps: 650
tasks: {tastes: {pool_share: 0.42, linear_share: 0.35}}
rollout: {galleries: 0.1, exact: 0.24, leash: 0.005}
optimizer: {rate: 0.002, acquisition: 0.2, ramp: 0.04, span: 0.25}
validation: {every: 325}
