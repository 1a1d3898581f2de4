"""A policy as one ONNX file, which runs wherever ONNX Runtime does.

tracing     arrays that turn the NumPy code that is run on them into a graph
interface   the graph's inputs, outputs and metadata
units       between the unit cube and the user's values, within each person's limits
rules       keeping those values to the constraints
spaces      a specialist's box or table, within those limits and constraints
specialist  a specialist's step
layers      the operations of the compass network, on traced arrays
frame       the coordinates in which that network sees a person's limits
compass     the step of that network, which the default policy is
check       whether the graph agrees with a study
website     a static page that runs the graph, from the files in `page`
"""

from pabbo.exporting.call import export

__all__ = ["export"]
