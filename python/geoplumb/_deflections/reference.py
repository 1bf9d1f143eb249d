from dataclasses import dataclass
import numpy as np
@dataclass(frozen=True, eq=False)
class Reference:
    beyond="x"; level="zero"; settings={}
    def evaluate(self, place, *, at_geoid): return np.zeros((len(place),3)), np.zeros((len(place),2))
def make_reference(*a): return Reference()
