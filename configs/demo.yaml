# A narrow compass network, trained through both phases in minutes of one core.
extends: compass
steps: 140
warm_up: 0.7
compass: {width: 24, rounds: 3}
tasks: {warm_up_batch: 32, batch: 32, tastes: {max_dimensions: 24}}
rollout: {duels: 45, min_duels: 12, splits: 4}
validation: {every: 70, batches: 6}
