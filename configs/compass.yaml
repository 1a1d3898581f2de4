# A compass network whose belief learns while its acquisition head imitates a rule.
architecture: compass
steps: 400
warm_up: 1.0
tasks: {prior: tastes, warm_up_batch: 48, batch: 64}
rollout: {duels: 105, min_duels: 7, trajectories: 1, splits: 6, discount: 0.99}
optimizer: {warm_up_rate: 0.004, rate: 0.002, decay: run, average: 0.95}
validation: {every: 100, batches: 16, tasks: 32}
precision: float32
checkpoint_every: 50
