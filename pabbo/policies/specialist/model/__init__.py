"""The specialist's network, written once for NumPy and for torch.

config       its sizes, and the space that it belongs to
layers       its weights, and the few operations in which the two libraries differ
belief       the neural process: duels are encoded, summed and decoded into predictions
acquisition  the head that points at the two options of the next duel
network      the torch module that holds the weights during training
"""
