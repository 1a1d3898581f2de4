# Ten earlier studies against a cold start, from a person's own simulated crowd and from another.
# Run it again with --budget 30, where an unrelated crowd should have stopped doing harm.
problems: crowds
variants:
  warm: {method: pabbo, earlier: 10}
  cold: {method: pabbo}
person: ordinary
baselines: cold
first_seed: 100
seeds: 20
budget: 5
