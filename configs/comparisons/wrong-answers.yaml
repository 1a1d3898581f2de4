# One answer in ten is reversed.
problems: [branin, hartmann6]
methods: [pabbo, fixed-rule, qeubo, random]
variants:
  qeubo: {method: qeubo, options: {direct_fit: true}} # the same objective, fitted faster
seeds: 20
budget: 30
flip: 0.1
