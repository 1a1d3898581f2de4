# Policies fine-tuned on half of a space's meta-test tasks, on its other tasks. This is not HPO-B's
# official split. docs/pretraining.md has the commands that train the three policies.
problems:
  [hpob-5636-9914, hpob-5636-145804, hpob-5636-146065,
   hpob-5859-37, hpob-5859-9977, hpob-5859-125923,
   hpob-7609-9967, hpob-7609-125923, hpob-7609-145854]
methods: [tuned-5636, tuned-5859, tuned-7609, pabbo, qeubo, random]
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
baselines: [pabbo, qeubo]
seeds: 20
budget: 30
