"""The largest requests that are taken. Each lies well above real use, and is refused at once."""

MAX_DIMENSION = 200
MAX_PERIOD = 1000  # of a cycle that is searched for, continued or differentiated
MAX_STEPS = 10**12  # of one orbit, which is an hour's work or more
MAX_ROUNDS = 20  # of `attractor`, whose orbits grow longer with each
MAX_LENGTH = 2000  # of one formula, in characters
MAX_DEPTH = 24  # of the brackets, signs and powers in a formula
