"""Margins, the lattice of repairs, fallbacks, and the decision procedure that uses them."""
