"""Height systems, gravity corrections to levelling, and network adjustment (Nassar 1977)."""
