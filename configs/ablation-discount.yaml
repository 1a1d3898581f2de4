# Section 5.4 of the PABBO paper: a more myopic policy. Compare with paper-1d, whose discount is
# 0.98, and try other values with --rollout.discount.
extends: paper-1d
rollout: {discount: 0.5}
