"""`run`: an external program, started once for each trial."""
