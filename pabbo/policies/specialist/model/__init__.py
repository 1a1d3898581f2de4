"""One step of a specialist: a batch of beliefs, an answer for each, and the next duels.

config       its settings, and the space that it belongs to
arrays       the operations that keep the step free of branches
options      a box or a table: how an option is described, and which ones are worth a look
belief       the prototypes and the departures from them, and Bayes' rule
sampling     weighted people who stand for a belief
acquisition  the recommendation, and the head that scores pairs of candidates
specialist   all of those, made from a policy file's weights
network      the torch module that holds the weights during training
"""
