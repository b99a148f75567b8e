"""Small dense linear algebra, one matrix in each lane."""
