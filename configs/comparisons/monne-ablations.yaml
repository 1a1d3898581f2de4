# Three ablations of Wang, Branke and Poloczek: monotonicity, the ensemble and IEUBO.
problems: outcome-single
variants:
  bope-monne: {method: bope-monne}
  no-monotonicity: {method: bope-monne, options: {monotone: false}}
  no-ensemble: {method: bope-monne, options: {members: 1}}
  eubo: {method: bope-monne, options: {acquisition: eubo}}
baselines: bope-monne
seeds: 3
budget: 15
