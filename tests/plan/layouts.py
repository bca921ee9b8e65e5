import numpy as np

from mvcp._plan.layout import Layout

CEILING = np.array([[0, 0, 2.5], [10, 0, 2.5], [10, 8, 2.5], [0, 8, 2.5]])
STAGGERED = np.array([[0, 0, 0.3], [10, 0, 2.5], [10, 8, 0.3], [0, 8, 2.5]])
CORRIDOR = np.array([[0, 0, 2.5], [10, 0.1, 2.5], [20, 0, 2.5], [30, 0.1, 2.5]])
WAREHOUSE = np.array([[0, 0, 2.5], [30, 0, 3], [30, 20, 2.5], [0, 20, 3], [15, 10, 4]])


def layout(stations, tag_height=1.0, **options):
    ids = tuple(f"A{n + 1}" for n in range(len(stations)))
    return Layout(ids, np.array(stations, float), tag_height, **options)
