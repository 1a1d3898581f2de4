# The shipped policy against qEUBO, the fixed rule and random search on eight test functions.
problems: [standard]
methods: [pabbo, fixed-rule, qeubo, random]
seeds: 20
budget: 30
