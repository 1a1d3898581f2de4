# 2,000 fresh tasks of the shipped policy's own prior.
problems: prior
methods: [pabbo, gp-bank, ideal-point]
person: ordinary
baselines: [gp-bank, ideal-point]
first_seed: 100
seeds: 500
budget: 30
