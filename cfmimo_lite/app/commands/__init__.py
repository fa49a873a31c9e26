"""One module for each group of commands. `cli` imports only the one that was asked for."""
