# What `make demo` compares: the policy that it has just trained, the shipped one, and two baselines.
problems: people
methods: [quick=runs/demo/policy.safetensors, pabbo, fixed-rule, random]
person: ordinary
baselines: fixed-rule
seeds: 5
budget: 30
