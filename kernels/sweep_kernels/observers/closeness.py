"""How near a return is. The settling observer and the shooting around it share these."""

FADED = 1e-3  # of a state's greatest size so far. Below it, a state that is still shrinking does not hold up a return.
NOISE = 1e-12  # of its greatest size: a state that is no species has no reliable digits below this
LEAST_SWING = 1e-4  # of a state's size. An orbit in which nothing swings more may be at rest, jittered by its steps.
# A state that hardly moves is compared with this share of its size, since its extent may be all drift or noise.
# A stroboscope can afford more, since it need not tell a small cycle from a point.
LEAST_EXTENT, LEAST_STROBED_EXTENT = 1e-3, 1e-1
CLOSED = 1e-7  # of the extent: about what a lap's integration errs by, so more laps would gain nothing
SAME_POINT = 1e-5  # of the extent. A return this near, before a lap is over, suggests a shorter period.
