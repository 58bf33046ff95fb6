"""A simulated meta-analysis, for trying focibase with no files at hand."""

import numpy as np

from focibase.images import brain_mask
from focibase.methods import grid

EXAMPLE_NAME = "simulated-example"
# In MNI mm: left and right lateral prefrontal and parietal cortex, and the medial frontal wall.
PLANTED = ((-44, 20, 30), (44, 30, 28), (-36, -52, 46), (40, -48, 46), (0, 18, 48))


def simulated_sleuth(experiments: int = 30) -> str:
    """Each experiment has most of the planted places, 4 mm off, and five foci of noise."""
    random = np.random.default_rng(0)
    brain = grid.voxel_centres(np.argwhere(brain_mask()))
    lines = ["// Reference=MNI"]
    for number in range(1, experiments + 1):
        found = np.array(PLANTED)[random.random(len(PLANTED)) < 0.6]
        foci = np.vstack([found + random.normal(0, 4, found.shape), random.choice(brain, 5)])
        # A snapshot that holds this task says so in every result.
        lines += [f"// Simulated experiment {number}", "// Task: simulated"]
        lines += [f"// Subjects={random.integers(12, 41)}"]
        lines += [f"{x}\t{y}\t{z}" for x, y, z in np.rint(foci).astype(int)] + [""]
    return "\n".join(lines)
