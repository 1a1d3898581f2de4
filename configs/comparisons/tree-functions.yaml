# Figure 2 of Leenders and others: eight functions, from smooth to spiky.
problems: [smooth, spiky]
methods: [tree, tree-plain, qeubo, skewgp, random]
variants:
  tree-plain: {method: tree, options: {within_leaf: 0}}
  qeubo: {method: qeubo, options: {direct_fit: true}} # the same objective, fitted faster
baselines: qeubo
seeds: 20
initial: 20
budget: 200
