"""What is built on the certifier: audit, report, play, demo, evaluation, simulation, bench."""
