# The policy for studies with a start, reuse, directions or an exact judge: one stage from the default's weights.
extends: compass-3
init: shipped
compass: {knowledge: true}
seed: 6
steps: 720
rollout: {duels: 60, min_duels: 5, exact: 0.3, discount: 0.95, galleries: 0.06, anytime: 0.7}
optimizer: {rate: 0.0015, acquisition: 0.3, ramp: 0.03, span: 1.0, average: 0.98}
validation: {every: 360, batches: 12, duels: 15}
