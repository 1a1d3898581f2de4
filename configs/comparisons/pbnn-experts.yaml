# Figures 4 and 9 of Huang and others: duels put to a simulated expert, then measured values.
problems: expert
variants:
  bnn-bo: {method: bnn-bo}
  gp-bo: {method: gp-bo}
  random: {method: random}
  expert-50: {method: pbnn-bo, options: {accuracy: 0.5}}
  expert-60: {method: pbnn-bo, options: {accuracy: 0.6}}
  expert-70: {method: pbnn-bo, options: {accuracy: 0.7}}
  expert-80: {method: pbnn-bo, options: {accuracy: 0.8}}
  expert-90: {method: pbnn-bo, options: {accuracy: 0.9}}
  duels-20: {method: pbnn-bo, options: {duels: 20}, problems: expert-camel}
  duels-50: {method: pbnn-bo, options: {duels: 50}, problems: expert-camel}
baselines: [bnn-bo, random]
first_seed: 100
seeds: 10
budget: 25
