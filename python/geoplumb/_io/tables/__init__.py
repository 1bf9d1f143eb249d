"""The one reader of tables: `cells` splits a source, `columns` names it, `values` reads it."""
