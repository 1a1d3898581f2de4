# Figure 3 of Wang, Branke and Poloczek: one evaluation and one comparison a step. For Figure 22, run
# `--methods bope-monne,bope-gp,sobol --seeds 3` with `--noise 0` and `--noise 0.3536` (0.5 on a gap).
problems: outcome-single
methods: [bope-monne, bope-gp, bope-bmnn, bope-linear, bope-known, qnparego, qnehvi, sobol]
variants:
  bope-bmnn: {method: bope-bmnn, seeds: 3} # ten times as slow as any other
baselines: bope-gp
seeds: 20
budget: 15
