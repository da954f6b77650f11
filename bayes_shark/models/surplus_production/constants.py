"""Numbers that the kernel, the plain graph and the forward simulation must agree on."""

#: The quantities that can take a prior in a chosen year, in the order of their codes.
STATUS_QUANTITIES = ("depletion", "b_bmsy", "f_fmsy")
DEPLETION, B_BMSY, F_FMSY = range(3)

# JABBA's floor on the median depletion, and its soft bounds: normal penalties on the log excess.
JABBA_FLOOR = 0.001
JABBA_PRECISION = 1000.0
JABBA_LEAST_DEPLETION, JABBA_MOST_DEPLETION = 0.02, 1.3
JABBA_MOST_PROCESS_SD = 0.2
JABBA_MOST_EXTRA_SD = 1.0

#: The kernel's work space holds this many numbers for each yearly state, and each observation.
YEAR_ROWS, OBSERVATION_ROWS = 16, 7
#: Within about this of the log depletion that the catch would wipe out, a state bends away from it.
WALL_KNEE = 0.03
#: Lifted by more knees than this, a stock survives only by rounding error, and counts as collapsed.
MOST_LIFT = 22.0
