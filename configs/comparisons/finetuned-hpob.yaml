# Policies fine-tuned on half of a space's meta-test tasks, on its other tasks. This is not HPO-B's
# official split. First run:
#   pabbo bank hpob --split test --space 5636 --tasks 31,10101,146064 --out banks/5636.h5
#   pabbo bank hpob --split test --space 5859 --tasks 31,3902,9983 --out banks/5859.h5
#   pabbo bank hpob --split test --space 7609 --tasks 3903,34537,145853,145878 --out banks/7609.h5
#   pabbo train --config finetune --tasks.banks+=banks/5636.h5 --compass.inputs 6 --out runs/tuned-5636
#   pabbo train --config finetune --tasks.banks+=banks/5859.h5 --compass.inputs 6 --out runs/tuned-5859
#   pabbo train --config finetune --tasks.banks+=banks/7609.h5 --compass.inputs 9 --out runs/tuned-7609
problems:
  [hpob-5636-9914, hpob-5636-145804, hpob-5636-146065,
   hpob-5859-37, hpob-5859-9977, hpob-5859-125923,
   hpob-7609-9967, hpob-7609-125923, hpob-7609-145854]
methods: [tuned-5636, tuned-5859, tuned-7609, random]
variants:
  tuned-5636:
    method: pabbo
    checkpoint: runs/tuned-5636/policy.safetensors
    problems: [hpob-5636-9914, hpob-5636-145804, hpob-5636-146065]
  tuned-5859:
    method: pabbo
    checkpoint: runs/tuned-5859/policy.safetensors
    problems: [hpob-5859-37, hpob-5859-9977, hpob-5859-125923]
  tuned-7609:
    method: pabbo
    checkpoint: runs/tuned-7609/policy.safetensors
    problems: [hpob-7609-9967, hpob-7609-125923, hpob-7609-145854]
baselines: random
first_seed: 100
seeds: 20
budget: 30
