# Figure 5 of the PABBO paper. docs/methods/paper.md has the commands that train the two networks.
problems: [forrester, gp1, branin, gp2]
variants:
  paper-1d: {method: paper-1d, problems: [forrester, gp1]}
  ranks: {method: pabbo, checkpoint: runs/ranks/policy.safetensors, problems: [forrester, gp1]}
  far-sighted:
    {method: pabbo, checkpoint: runs/far-sighted/policy.safetensors, problems: [forrester, gp1]}
  paper-2d: {method: paper-2d, problems: [branin, gp2]}
  queries-128: {method: paper-2d, options: {candidates: 128}, problems: [branin, gp2]}
  queries-512: {method: paper-2d, options: {candidates: 512}, problems: [branin, gp2]}
  queries-1024: {method: paper-2d, options: {candidates: 1024}, problems: [branin, gp2]}
  random: {method: random}
baselines: [paper-1d, paper-2d]
first_seed: 100
seeds: 30
budget: 30
