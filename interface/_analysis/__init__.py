"""`lifezoo.analyse`: from a source and options to findings, for Python and the command alike."""
