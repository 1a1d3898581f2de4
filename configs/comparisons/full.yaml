# Every duel method. First run `make demo`, which trains the paper's network, and
# `pabbo data candy sushi hpob`. Add `--flip 0.1` and another `--out` for the noisy half.
problems: [standard, spiky, candy, sushi, hpob-5636, hpob-5859, hpob-7609]
methods:
  [pabbo, paper-2d, fixed-rule, qeubo, qei, qnei, qts, mpes, skewgp, tree, pbnn, monne, random]
variants:
  paper-2d:
    method: pabbo
    checkpoint: runs/demo/policy.safetensors
    problems: [branin, beale, holder, dejong5, candy]
  # The same objective as BoTorch's stock fit, reached faster.
  qeubo: {method: qeubo, options: {direct_fit: true}}
  qei: {method: qei, options: {direct_fit: true}}
  qnei: {method: qnei, options: {direct_fit: true}}
  qts: {method: qts, options: {direct_fit: true}}
  mpes: {method: mpes, options: {direct_fit: true}}
baselines: [qeubo, pabbo]
seeds: 6
budget: 30
