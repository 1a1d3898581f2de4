"""Training a specialist.

building   from a prior to the network's memory, and to tables of tasks
episodes   the policy plays simulated people
objective  the policy gradient and the prediction loss
report     the trained policy against the general one, on fresh tasks
"""
