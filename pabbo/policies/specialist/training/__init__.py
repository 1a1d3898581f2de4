"""Training a specialist.

building         from a prior to the network's memory, and to tables of tasks
episodes         the policy plays simulated people, of the field and departing from it
policy_gradient  the reward of each duel, and the head's loss
objective        that loss and the prediction loss
report           the trained policy against the general one, on fresh people
"""
