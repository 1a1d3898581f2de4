# The policy of `pabbo train --config demo`, against the shipped one and two baselines.
problems: people
methods: [quick=runs/demo/policy.safetensors, pabbo, fixed-rule, random]
person: ordinary
baselines: fixed-rule
seeds: 5
budget: 30
