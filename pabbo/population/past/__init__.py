"""Past people's scores or answers as a source of endlessly many new people.

A utility is linear in the features of `pabbo.population.basis`, and its weights are Gaussian about
a shared mean. Along the directions in which people differ most, a new person is drawn near a past
one, so camps survive. Whatever is tuned is tuned by the likelihood of people who were left out.

tables        reading a row for each person and option
observations  scores and answers as noisy linear measurements of a utility
bases         the features, for each kind of space
hierarchy     the Gaussian model, and its fit
smoothing     the draw near past people, and the cross-validation
newcomers     drawn people as utilities in the user's units
learning      the steps from observations to a draw, and who is held out
"""
