"""What is particular to Autoware's planning stack."""
