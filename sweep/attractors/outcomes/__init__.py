"""Every attractor at a point, with the share of a box of starts that ends on each."""
