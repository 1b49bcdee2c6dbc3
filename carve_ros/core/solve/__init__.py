"""The greedy and the exact solver. They see a Lattice and nothing else."""
