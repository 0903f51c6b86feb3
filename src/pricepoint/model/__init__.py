"""What a market is and what prices earn in it. Imports no other part of the package."""
