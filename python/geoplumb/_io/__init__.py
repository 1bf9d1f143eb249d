"""Files to tables, grids and global models, and back."""

from .datasets import to_dataset as to_dataset
from .files import replacing as replacing
from .grids import GridSource as GridSource
from .grids import load_grid as load_grid
from .grids import load_table_or_grid as load_table_or_grid
from .grids import read_gravity, read_grid
from .lattices import grid_of_table as grid_of_table
from .lattices import table_of_grid as table_of_grid
from .models import ModelSource as ModelSource
from .models import load_model as load_model
from .models import read_model
from .tables import TableSource as TableSource
from .tables import load_table as load_table
from .tables import read_table
from .writing import write_grid, write_table

__all__ = ["read_gravity", "read_grid", "read_model", "read_table", "write_grid", "write_table"]
