# Figure 2 of Astudillo and others (2023).
problems: [attribute, exoskeleton4]
methods: [sdts, pbo-dts-if, random]
baselines: [pbo-dts-if, random]
seeds: 30
budget: 100
