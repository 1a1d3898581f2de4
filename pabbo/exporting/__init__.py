"""A specialist as one ONNX file, which runs wherever ONNX Runtime does.

tracing  arrays that turn the NumPy code that is run on them into a graph
units    between the unit cube and the user's values, within each person's limits
rules    keeping those values to the constraints
spaces   a box or a table, within those limits and constraints
step     the graph's inputs and outputs, around the specialist's own step
check    whether the graph agrees with a study
website  a static page that runs the graph, from the files in `page`
"""

from pabbo.exporting.call import export

__all__ = ["export"]
