"""The `caraway` command: one module for each subcommand."""
