"""The cell bound: each consumer solves her own problem over intervals of prices."""
