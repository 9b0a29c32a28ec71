"""Any solver, with any options, on a matrix. Each that we know well has a small file, and an entry in `choice`."""
