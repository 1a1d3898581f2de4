# The yardstick: a simulated person who errs as real ones do, off-centre functions and real tables.
# The tables are described in docs/comparing.md. With --published only `pabbo` is left to run.
problems: [people, tables]
methods: [pabbo, pabbo-1, qeubo, gp-bank, random]
variants:
  qeubo: {method: qeubo, options: {direct_fit: true}, seeds: 10} # the same fit, but faster
person: ordinary
baselines: [pabbo-1, qeubo]
first_seed: 100
seeds: 20
budget: 30
