# Figures 3 and 4 of the PABBO paper, with the networks that ship. First run `pabbo data candy hpob`.
problems: [forrester, gp1, branin, beale, gp2, candy, hpob-5859-37, hpob-5859-9977, hpob-5859-125923]
variants:
  paper-1d: {method: paper-1d, problems: [forrester, gp1]}
  paper-2d: {method: paper-2d, problems: [branin, beale, gp2, candy]}
  paper-hpob: {method: paper-hpob, problems: [hpob-5859-37, hpob-5859-9977, hpob-5859-125923]}
  qeubo: {method: qeubo, options: {direct_fit: true}, seeds: 10} # the same fit, but faster
  qts: {method: qts, options: {direct_fit: true}, seeds: 5, problems: [branin, beale, gp2]}
  random: {method: random}
baselines: [qeubo, random]
first_seed: 100
seeds: 30
budget: 30
