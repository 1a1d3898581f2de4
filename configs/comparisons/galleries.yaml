# The best of four against duels, question for question.
problems: people
variants:
  pabbo: {method: pabbo}
  pabbo-gallery: {method: pabbo, gallery: 4}
  gp-bank-gallery: {method: gp-bank, gallery: 4, seeds: 3}
  qeubo-gallery: {method: qeubo, options: {direct_fit: true}, gallery: 4, seeds: 3}
person: ordinary
baselines: [pabbo, qeubo-gallery]
first_seed: 100
seeds: 20
budget: 15
