"""From a table of simulated people's regrets to a specialist's memory. It needs no torch.

factors     vectors for the people and the options, and features for any point of a box
departures  Gaussians over people who differ from the simulated ones, by a little or by a lot
bowls       what such people are like in a box
rows        what they are like in a table
known       what facts and a start say about a person
memory      all of those, as the tensors of a policy file
migration   the same, from a specialist that an earlier release stored
"""
