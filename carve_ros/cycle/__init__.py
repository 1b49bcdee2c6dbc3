"""The state machine that the node, the audit and the simulation run once in each cycle."""
