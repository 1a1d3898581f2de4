# Candy, Sushi and the HPO-B test tasks. First run `pabbo data candy sushi hpob`.
problems: [real, hpob]
methods: [pabbo, fixed-rule, qeubo, random]
seeds: 20
budget: 30
