"""The program around the commands: entry point, errors, signals, messages and `Run`."""
