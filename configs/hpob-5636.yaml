# The PABBO paper's model for HPO-B space 5636, rpart (29). It needs a GPU, and these banks:
#   pabbo bank hpob --space 5636 --split train --out banks/hpob-5636-train.h5
#   pabbo bank hpob --space 5636 --split validation --out banks/hpob-5636-validation.h5
extends: paper-6d
paper: {dimensions: 6}
tasks: {prior_weight: 0, banks: [banks/hpob-5636-train.h5]}
validation: {bank: banks/hpob-5636-validation.h5, duels: 100, keep: best}
