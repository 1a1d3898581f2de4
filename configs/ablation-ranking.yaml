# Section 5.4 of the PABBO paper: rewards made of ranks. Compare with paper-1d.
extends: paper-1d
rollout: {reward: ranking}
