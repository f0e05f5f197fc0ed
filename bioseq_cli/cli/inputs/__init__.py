"""From the files that a command is given to the types of the core."""
