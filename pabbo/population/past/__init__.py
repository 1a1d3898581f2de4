"""Past people's scores or answers as a source of endlessly many new people.

A utility is linear in the features of `pabbo.population.basis`, and its weights are Gaussian about
a shared mean. Along the directions in which people differ most, a new person is drawn near a past
one, so camps survive. Whatever is tuned is tuned by the likelihood of people who were left out.

tables, sampling         a user's table as a row for each person and option, or a sample
scores, extremes, facts  its cells as each person's scores, facts and start
observations             scores and answers as noisy linear measurements of a utility
bases                    the features, for each kind of space
hierarchy                the Gaussian model, and its fit
smoothing                the draw near past people, and the cross-validation
backgrounds, regression  facts and a start for a drawn person
newcomers                drawn people as utilities in the user's units
learning                 the steps from observations to a draw, and who is held out
"""
