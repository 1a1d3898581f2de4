# The network that ships as the method paper-hpob. It learns from three of the six meta-test tasks of
# space 5859, which is not HPO-B's official split:
#   pabbo bank hpob --space 5859 --split test --tasks 31,3902,9983 --out banks/5859.h5
extends: small-2d
steps: 1200
warm_up: 0.75
paper: {dimensions: 6}
tasks: {prior_weight: 0, banks: [banks/5859.h5]}
