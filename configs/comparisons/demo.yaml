# What `make demo` compares: the shipped policy, the one that it has just trained, and two baselines.
problems: [gp2, branin, beale]
methods: [pabbo, quick=runs/demo/policy.safetensors, qeubo, random]
seeds: 3
budget: 30
