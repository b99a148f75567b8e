"""What watches a trajectory, step by step. table.py declares each observer, and a module here holds its code.

That module has `members(problem, interpolant, memory, *options)`, where `memory` is the observer's Layout. Among the
members is the jitted `observe(model, record, memory, p, step, y, slope, arrays)`. It sees every step, as
(accepted, t, h, x, dense), and gives back the record, the new point `y` and its `slope`. It may end the run by setting
the record's outcome, or shorten the next step. `arrays` is (times, out), for the one observer that needs more room
than its memory. The loop adds `model.n`, `model.width` and `model.plan(record)`, which gives the next time and step.
"""
