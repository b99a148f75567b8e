"""Numbers that the kernel of arclength continuation and its callers share."""

CORRECT, SETTLE, FOLLOW = range(3)  # tasks
BOUND, CLOSED, STALLED, UNBOUNDED, FULL = range(5)  # why a path ended
# The rows of `limits`. An unknown is measured in units of its own size, kept between FLOOR and CAP. It counts in
# lengths and angles if COUNTS is 1, and is taken as infinite beyond FAR.
FLOOR, CAP, COUNTS, FAR = range(4)
