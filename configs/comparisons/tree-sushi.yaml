# Figures 4 and 6 of Leenders and others. Each seed is one real person's ranking of ten sushi.
problems: sushi-people
methods: [tree-qeubo, tree-random, tree-warm50, tree-warm900, qeubo]
variants:
  tree-qeubo: {method: tree, options: {defend: false, within_leaf: 100}}
  tree-random: {method: tree, options: {acquisition: random}}
  tree-warm50: {method: tree, options: {defend: false, within_leaf: 100, warm_start: 50}}
  tree-warm900: {method: tree, options: {defend: false, within_leaf: 100, warm_start: 900}}
baselines: tree-random
first_seed: 100
seeds: 100
budget: 20
