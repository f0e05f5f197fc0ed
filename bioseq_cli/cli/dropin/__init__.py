"""Commands that take another program's arguments and write its files, over the same core."""
