# Ten duels on the standard suite.
problems: [standard]
methods: [pabbo, fixed-rule, qeubo, random]
seeds: 20
budget: 10
