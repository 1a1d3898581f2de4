# The network that ships as the method paper-2d: the paper's method at a size that suits one core.
extends: quick
steps: 9000
warm_up: 0.82
rollout: {duels: 24, min_duels: 12, fresh_queries: true}
validation: {every: 1800, batches: 4}
