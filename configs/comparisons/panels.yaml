# Twenty earlier studies against a cold start, on real people's ratings and rankings. The seed picks
# the person. Run it again with --budget 15. The data sets are described in docs/comparing.md.
problems: [panels, sushi-a]
variants:
  warm-20: {method: pabbo, earlier: 20}
  cold: {method: pabbo}
person: ordinary
baselines: cold
first_seed: 100
seeds: 20
budget: 5
