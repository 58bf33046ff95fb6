"""The five simulations of Caspers et al. 2014, with a spread of 4 mm, which they leave open."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from focibase.images import read_volume
from focibase.methods import grid
from focibase.methods.pamini import regions, search
from focibase.methods.pamini.mixture import bic
from focibase.methods.pamini.patterns import frequent_patterns

SD = 4
# Inferior frontal gyrus, middle temporal gyrus, intraparietal sulcus, middle occipital gyrus.
LETTERS = "FTPO"
FRONT, BACK = [(-54, 17, 28), (-60, -7, -15)], [(-40, -35, 50), (-43, -83, 1)]
NEAREST = [(-50, 4, 34), (-56, -26, -11)]
TWO_SETS = {"FT": 30, "PO": 25}


@dataclass(frozen=True)
class Simulation:
    planted: dict  # the number of experiments with each set of regions
    back: list
    laplace: bool = False

    @property
    def centres(self):
        return np.array(FRONT + self.back, dtype=float)

    def experiments(self, seed):
        """The foci of each: one in each of its regions, and five anywhere in grey matter."""
        random, drawn = np.random.default_rng(seed), []
        for letters, count in self.planted.items():
            centres = self.centres[[LETTERS.index(letter) for letter in letters]]
            for _ in range(count):
                if self.laplace:
                    offsets = random.laplace(0, SD / np.sqrt(2), centres.shape)
                else:
                    offsets = random.normal(0, SD, centres.shape)
                drawn.append(np.vstack([centres + offsets, random.choice(grey_matter(), 5)]))
        return drawn

    def support(self, letters):
        return sum(count for held, count in self.planted.items() if set(letters) <= set(held))


SIMULATIONS = {
    "1": Simulation({"FTPO": 55}, BACK),
    "2": Simulation(TWO_SETS, BACK),
    "3": Simulation({"FT": 20, "PO": 15, "FTP": 10, "TPO": 7, "FTPO": 3}, BACK),
    "4A": Simulation(TWO_SETS, [(-44, -22, 45), (-47, -64, -3)]),
    "4B": Simulation(TWO_SETS, [(-47, -9, 39), (-52, -45, -7)]),
    "4C": Simulation(TWO_SETS, NEAREST),
    "4D": Simulation({"FT": 300, "PO": 250}, NEAREST),
    "5": Simulation(TWO_SETS, BACK, laplace=True),
}


@cache
def grey_matter():
    from nilearn.datasets import load_mni152_gm_mask

    return grid.voxel_centres(np.argwhere(read_volume(load_mni152_gm_mask(2)).on_grid()))


@dataclass
class Outcome:
    roles: list
    means: np.ndarray  # of the regions
    supports: dict  # by the indices of regions

    def distances(self, centres):
        """From each planted centre to the nearest region."""
        return np.linalg.norm(centres[:, None] - self.means, axis=2).min(axis=1)

    def support(self, centres, letters):
        nearest = np.linalg.norm(centres[:, None] - self.means, axis=2).argmin(axis=1)
        members = {nearest[LETTERS.index(letter)] for letter in letters}
        return self.supports.get(tuple(sorted(members)), 0)


def analyse(experiments, max_regions, restarts):
    """The steps of a job with its defaults, but with no lab, and with every pattern."""
    points = np.vstack(experiments)
    fitted = search.without_piles(points)
    fits = [
        search.restart(fitted, k, range(restarts), 0, 3, 1e-5)[0] for k in range(1, max_regions + 1)
    ]
    best = min(fits, key=lambda fit: bic(fit.log_likelihood, len(fit.mixture), len(fitted))).mixture
    roles = regions.roles(best, fitted, 3, 20)
    owner = np.repeat(np.arange(len(experiments)), [len(foci) for foci in experiments])
    found = regions.assign(best, roles == "region", points, owner, len(experiments), 0.5)
    supports = {each.members: each.support for each in frequent_patterns(found.active, 1)}
    return Outcome(list(roles), best.means[found.region_gaussians], supports)
