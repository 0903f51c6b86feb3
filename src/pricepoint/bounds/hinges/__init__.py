"""The hinge bound: a few multipliers for each consumer, for markets of any size."""
