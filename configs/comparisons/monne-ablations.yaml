# Figures 4, 16 and 18 to 20 of Wang, Branke and Poloczek.
problems: outcome-single
variants:
  bope-monne: {method: bope-monne}
  no-monotonicity: {method: bope-monne, options: {monotone: false}}
  no-ensemble: {method: bope-monne, options: {members: 1}}
  swish: {method: bope-monne, options: {activation: swish}}
  sigmoid: {method: bope-monne, options: {activation: sigmoid}}
  leaky-relu: {method: bope-monne, options: {activation: leaky-relu}}
  two-layers: {method: bope-monne, options: {hidden: [100]}}
  four-layers: {method: bope-monne, options: {hidden: [100, 100, 10]}}
  eubo: {method: bope-monne, options: {acquisition: eubo}}
  separate-scaling: {method: bope-monne, options: {scaling: separate}}
  bope-gp: {method: bope-gp}
  bope-gp-arbitrary: {method: bope-gp, options: {compare: arbitrary}}
baselines: bope-monne
seeds: 3
budget: 15
