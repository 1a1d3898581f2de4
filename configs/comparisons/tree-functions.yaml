# Figure 2 of Leenders and others: eight functions, from smooth to spiky. qEUBO is too slow for 200
# duels on two cores: for it, run `--methods tree,tree-paper,qeubo,random --budget 40`.
problems: [smooth, spiky]
methods: [tree, tree-paper, skewgp, random]
variants:
  tree-paper: {method: tree, options: {defend: false}}
  tree-plain: {method: tree, options: {defend: false, within_leaf: 0}}
  qeubo: {method: qeubo, options: {direct_fit: true}} # the same objective, fitted faster
baselines: tree-paper
first_seed: 100
seeds: 3
initial: 20
budget: 200
