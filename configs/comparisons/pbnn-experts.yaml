# Figure 4 of Huang and others: 100 duels put to a simulated expert, then 50 measured values.
problems: expert
methods: [bnn-bo, expert-50, expert-60, expert-70, expert-80, expert-90]
variants:
  expert-50: {method: pbnn-bo, options: {accuracy: 0.5}}
  expert-60: {method: pbnn-bo, options: {accuracy: 0.6}}
  expert-70: {method: pbnn-bo, options: {accuracy: 0.7}}
  expert-80: {method: pbnn-bo, options: {accuracy: 0.8}}
  expert-90: {method: pbnn-bo, options: {accuracy: 0.9}}
baselines: bnn-bo
seeds: 50
budget: 50
