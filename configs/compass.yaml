architecture: compass
steps: 300
warm_up: 0.5
precision: float32
checkpoint_every: 50
tasks: {prior: tastes, warm_up_batch: 48, batch: 48}
rollout: {duels: 80, min_duels: 8, trajectories: 1, splits: 6}
optimizer: {warm_up_rate: 0.004, rate: 0.003, decay: run, average: 0.95}
validation: {every: 75, batches: 12, tasks: 32}
