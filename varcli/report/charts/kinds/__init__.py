"""One module for each kind of chart. Its `draw` takes a title and the arguments that the plan gave."""
