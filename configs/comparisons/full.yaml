# Every duel method, on the standard suite. For the other half, add
# `--problems people --person ordinary` and another `--out`.
problems: standard
methods:
  [pabbo, pabbo-1, fixed-rule, qeubo, qeubo-variational, qei, qnei, qts, mpes, gp-bank, ideal-point,
   evolution, skewgp, tree, pbnn, monne, random]
variants:
  # The same objective as BoTorch's stock fit, reached faster.
  qeubo: {method: qeubo, options: {direct_fit: true}, seeds: 3}
  qei: {method: qei, options: {direct_fit: true}, seeds: 3}
  qnei: {method: qnei, options: {direct_fit: true}, seeds: 3}
  qts: {method: qts, options: {direct_fit: true}, seeds: 3}
  mpes: {method: mpes, options: {direct_fit: true}, seeds: 3}
baselines: [random, pabbo]
first_seed: 100
seeds: 6
budget: 30
