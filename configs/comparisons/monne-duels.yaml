# The other way round: MoNNE on duel problems, where it learns the utility of the inputs.
problems: standard
methods: [pabbo, monne, qeubo, random]
baselines: qeubo
seeds: 20
budget: 30
