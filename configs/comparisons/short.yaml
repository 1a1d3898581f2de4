# Ten duels on the standard suite.
problems: [standard]
methods: [pabbo, fixed-rule, qeubo, random]
variants:
  qeubo: {method: qeubo, options: {direct_fit: true}} # the same objective, fitted faster
seeds: 20
budget: 10
