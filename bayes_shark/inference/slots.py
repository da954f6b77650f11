"""Where compiled code finds what it is given, in arrays of integers and addresses."""

# The header through which the log posterior finds its routines and its work space.
# Counts: the routines for priors, and the elements of the inputs of the last routine, which is the
# rest of the density.
PRIORS, INPUT_ELEMENTS = range(2)
# Addresses: each routine's function and table; its log density; and where each input comes from.
ROUTINES, DENSITIES, SOURCES = range(2, 5)
# Addresses: the point; its natural values, followed by fixed ones; their slopes; the gradient of
# the priors; and the last routine's inputs and gradient.
UNCONSTRAINED, NATURAL, SLOPES, PRIOR_GRADIENT, INPUTS, INPUT_GRADIENT, HEADER_SLOTS = range(5, 12)
OK, NOT_FINITE = 0, 1

# The job of a chain.
# Addresses: the log posterior and its header; a uniform generator's function and its state.
FUNCTION, HEADER, UNIFORM, GENERATOR = range(4)
# Addresses: the metric's scale, and its axes, each followed by its stretch less one; work space for
# a point and for the states, of which the first is the chain's own; and the rows of draws.
SCALE, AXES, POINT, STATES, ROWS = range(4, 9)
# A call fills the rows from the first, until there are this many draws.
SIZE, RANK, FIRST, DRAWS, THIN, MAX_DEPTH, MAX_HALVINGS = range(9, 16)
# Counts that the chain keeps, and a flag that stops it.
GRADIENTS, DONE, STOP, JOB_SLOTS = range(16, 20)
#: The states that an orbit needs, besides one for each doubling.
FIXED_STATES = 5

#: A row of draws begins with these, by ArviZ's names. Its position and gradient follow.
STATISTICS = ("diverging", "lp", "energy", "tree_depth", "n_steps", "acceptance_rate", "step_size")
DIVERGING, LP, ENERGY, TREE_DEPTH, N_STEPS, ACCEPTANCE_RATE, STEP_SIZE, COLUMNS = range(8)
