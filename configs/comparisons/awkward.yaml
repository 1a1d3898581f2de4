# An optimum in a corner, and a function of three inputs out of sixteen.
problems: [corner6, sparse16]
methods: [pabbo, fixed-rule, qeubo, random]
variants:
  qeubo: {method: qeubo, options: {direct_fit: true}} # the same objective, fitted faster
seeds: 20
budget: 30
