"""The one reader of grids. Each format opens as a `Raster`, of which `load` reads a window."""
