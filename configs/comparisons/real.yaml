# Candy, Sushi and the HPO-B test tasks. First run `pabbo data candy sushi hpob`.
problems: [real, hpob]
methods: [pabbo, fixed-rule, qeubo, random]
variants:
  qeubo: {method: qeubo, options: {direct_fit: true}} # the same objective, fitted faster
seeds: 20
budget: 30
