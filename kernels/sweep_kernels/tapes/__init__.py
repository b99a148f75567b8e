"""Expression graphs as lists of instructions, and an interpreter that runs them with no compilation."""
