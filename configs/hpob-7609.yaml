# The PABBO paper's model for HPO-B space 7609, ranger (16). It needs a GPU, and these banks:
#   pabbo bank hpob --space 7609 --split train --out banks/hpob-7609-train.h5
#   pabbo bank hpob --space 7609 --split validation --out banks/hpob-7609-validation.h5
extends: paper-6d
paper: {dimensions: 9}
tasks: {prior_weight: 0, banks: [banks/hpob-7609-train.h5]}
validation: {bank: banks/hpob-7609-validation.h5, duels: 100, keep: best}
