"""Numbers that the kernels and their callers share."""

# A tape's instruction holds the index of its operation here.
INSTRUCTIONS = tuple(
    "add sub mul div neg pow abs sqrt floor min max lt le eq ne where "  # noqa: SIM905
    "exp expm1 log log10 sin cos tan asin acos atan atan2 sinh cosh tanh erf erfc jn yn lookup".split()
)
