"""Constants, coordinates, grids and normal gravity. Imports nothing else of ours."""
