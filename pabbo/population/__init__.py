"""A panel as people who differ: a shared taste, each person's departure, and their carefulness.

    utility of person r    u_r(x) = f(x) + g_r(x)
    an answer              P(a beats b) = sigmoid(carefulness_r * (u_r(a) - u_r(b)))

The shared taste f and the departures g_r are Gaussian, and linear in some features:

    u_r(x) = features(x) . w_r        w_r ~ N(w, D)        w ~ N(0, sum of a_k K_k)

The variances a_k of the kernels K_k are learned by MacKay's fixed point for the evidence. D starts
as such a mixture too. Expectation maximization then learns all of it, shrunk towards that mixture
with the weight of as many people as there are features. A margin for ties is set so that as many
are expected as were given. The pairs of one gallery each weigh one over the root of their number.

The panel's utility is the mean of the u_r, each stretched to the same spread and weighted by the
chance that the person does not click at random. A newcomer starts from N(w, D).

answers      who compared which points
basis        the features in which a taste is linear, and their kernels
likelihood   one answer under a Gaussian belief about its gap
weights      the exact posterior of the weights of the features
effects      the approximate posterior of what the features leave out
carefulness  how much each person's answers count
fitting      expectation propagation, with the variances learned on the way
model        the fitted population, and whose taste it is asked for
taste        a Gaussian belief about one utility, and its update by further answers
acquisition  the worth of a duel, for finding the best option or for ordering all
strategy     a taste as a `Strategy`
newcomer     earlier people's studies as the prior of a new one
camps        groups of people with different tastes
chance       whether answers follow a taste at all
certainty    how much is left to learn about the best option and about the order
"""
