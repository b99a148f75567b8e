"""What watches a trajectory, step by step.

Each module has `INTERPOLATES`, which says whether it needs dense output, and `members(problem, terms, *options)`, among
which is the jitted `observe`. That sees every step, and gives back the record, the new point and its derivative.
What it keeps between steps lies at the end of the point's record, as laid out in `layout`.
"""
