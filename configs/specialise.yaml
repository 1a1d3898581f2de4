# A specialist for your own field:
#   pabbo train --config specialise --tasks.prior lamps.py:prior --out runs/lamps
architecture: specialist
minutes: 5
warm_up: 0.02
tasks: {warm_up_batch: 16, batch: 16}
rollout: {duels: 10, policy_weight: 10.0}
optimizer: {warm_up_rate: 0.01, rate: 0.03, ramp: 0.02}
validation: {every: 250, batches: 1, tasks: 128}
precision: float32
checkpoint_every: 125
