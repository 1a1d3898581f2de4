# Table 1 of Huang and others: the accuracy on held-out pairs at steps 50 and 100.
problems: elicitation
methods: [pbnn, gp-bald]
baselines: gp-bald
first_seed: 100
seeds: 20
budget: 100
