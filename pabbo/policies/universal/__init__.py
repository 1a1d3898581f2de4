"""The architecture `universal`, which plays as `pabbo-1`, and its untrained twin `fixed-rule`.

It is kept so that the policies and training runs that users have stored go on working. Its weights
belong to its features and constants, so it takes no new ones: build on the compass network.

    model      the network
    play       the strategies
    training   the objective
"""
