# The same tastes as a box, with steps and as tables. Run it again with `--person exact`, and with
# `--budget 10` and `--budget 15`.
problems: forms
methods: [pabbo, pabbo-1, gp-bank, random]
person: ordinary
baselines: [pabbo-1, gp-bank]
first_seed: 100
seeds: 20
budget: 30
