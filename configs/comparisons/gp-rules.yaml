# The five acquisition rules on the same GP, on the test functions of the PABBO paper.
problems: [gp1, gp2, forrester, branin, beale]
methods: [qeubo, qei, qnei, qts, mpes, random]
seeds: 20
budget: 30
