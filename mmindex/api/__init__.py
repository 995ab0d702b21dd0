"""The public functions, which join the other packages. Each job has a module that loads alone."""
