# The shipped policy, stage 3: galleries, more careful people, and a longer leash.
extends: compass-2
init: runs/compass-2/policy.safetensors
seed: 3
steps: 1000
tasks: {tastes: {pool_share: 0.36}}
rollout: {galleries: 0.1, exact: 0.22, leash: 0.005}
optimizer: {rate: 0.002}
validation: {every: 250}
