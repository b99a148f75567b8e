"""The limits on a model. Each is checked before the work that it bounds."""

MAX_CHARACTERS = 200_000  # of the text, and again once its index ranges are written out
MAX_STATES = 64
MAX_PARAMETERS = 5_000
MAX_NESTING = 64  # brackets inside brackets
MAX_INDICES = 1_000  # in one index range or sum
MAX_OPERATIONS = 20_000  # distinct operations in the equations
MAX_EXPANSION = 100_000  # operations written out while expanding functions and sums
MAX_TABLE_ROWS = 200_000  # in one table: 22 years by the hour
MAX_TABLE_CHARACTERS = 20_000_000  # of all the tables' data, which do not count towards MAX_CHARACTERS
MAX_AXIS_POINTS = 10_000_000
