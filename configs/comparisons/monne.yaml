# Figure 3 of Wang, Branke and Poloczek: one evaluation and one comparison a step.
problems: outcome-single
methods: [bope-monne, bope-gp, bope-bmnn, bope-linear, bope-known, qnparego, qnehvi, sobol]
baselines: bope-gp
seeds: 20
budget: 60
