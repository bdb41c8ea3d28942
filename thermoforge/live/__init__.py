"""A batch that its user takes through time, call by call, and the file that holds one."""
