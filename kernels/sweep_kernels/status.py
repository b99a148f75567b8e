"""What became of one point. The codes are stored in files: add new ones at the end."""

NOT_COMPUTED = 0  # what an unwritten cell reads
OK = 1
DIVERGED = 2
NOT_FINITE = 3
STEP_LIMIT = 4
NO_CONVERGENCE = 5
STEP_TOO_LONG = 6
WORKER_LOST = 7
EVENTS_PILE_UP = 8  # resets or switches come ever faster, so that time cannot pass

STATUS_NAMES = (
    "not_computed",
    "ok",
    "diverged",
    "not_finite",
    "step_limit",
    "no_convergence",
    "step_too_long",
    "worker_lost",
    "events_pile_up",
)

# Never stored: the point goes on in another kernel.
STIFF = 100
UNDERFLOW = 101
QUIET = 102  # hardly moving: perhaps at an equilibrium
RETURNED = 103  # nearly back where it was: perhaps on a cycle
