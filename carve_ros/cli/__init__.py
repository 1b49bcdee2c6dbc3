"""The `carve` command: one module for each subcommand."""
