"""The compiled search: annealed sweeps and kicks over one exact line search."""
