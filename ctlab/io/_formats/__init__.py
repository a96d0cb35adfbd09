"""One reader for each format. Each gives what its file says, and judges nothing."""
