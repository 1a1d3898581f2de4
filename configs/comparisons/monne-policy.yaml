# Figure 12 of Wang, Branke and Poloczek: every method gets two evaluations for each comparison.
# The duel methods work on the designs and never see the outcomes.
problems: outcome
methods: [bope-monne, bope-gp, pabbo, qeubo, monne, random]
baselines: bope-gp
seeds: 20
budget: 30
