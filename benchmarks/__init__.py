"""lifezoo beside its peers, in one run and on the same data: `./run bench`."""
