"""The driver's side of a sweep: from the searches' requests to result files, and on to those who watch."""
