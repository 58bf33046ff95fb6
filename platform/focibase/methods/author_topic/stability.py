"""What restarts agree on: matched components, distinct solutions, and how firm the best K is."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.author_topic.activations import Singles

# Two restarts found the same solution if all matched components correlate this well, and nearly
# all authors' loadings are this close.
SAME_CORRELATION, SAME_LOADING, _NEARLY_ALL = 0.98, 0.05, 0.95
# A restart agrees with a loading if its own is this close.
AGREEING_WITHIN = 0.1
# A loading or the best K is fragile if less than this share of restarts bears it out.
FRAGILE_BELOW = 0.9
_MOST_BLOCKS = 6000


def sketch(beta: Floats, mask: Mask) -> Singles:
    """Components summed in blocks (8 mm for a whole brain), then centred and scaled so that a dot
    product is a correlation. All restarts' sketches fit in memory, as their maps would not."""
    voxels = np.argwhere(mask)
    side = int(np.ceil((len(voxels) / _MOST_BLOCKS) ** (1 / 3)))
    block = np.ravel_multi_index(tuple(voxels.T // side), mask.shape)
    sizes = np.bincount(block)
    # Less the uniform map, or blocks at the mask's edge would make all components look alike.
    sums = np.array([np.bincount(block, row - 1 / len(row))[sizes > 0] for row in beta])
    lengths = np.linalg.norm(sums, axis=1, keepdims=True)
    return (sums / np.maximum(lengths, 1e-30)).astype(np.float32)


def match(correlations: Floats) -> tuple[Ints, Floats]:
    """For each row its partner among the columns, one to one, and their correlation."""
    rows, partners = linear_sum_assignment(correlations, maximize=True)
    return partners, np.clip(correlations[rows, partners], -1, 1)


@dataclass(frozen=True)
class Stability:
    chosen: int  # the restart that is reported
    theta: Floats  # (restarts, authors, K), with components in the chosen restart's order
    correlations: Floats  # (restarts, K), with the chosen restart's components
    solution: Ints  # (restarts,), numbered from 0 in falling order of their best bounds
    examples: list[int]  # a restart for each solution: the chosen one, or else its best


def compare(sketches: Singles, theta: Floats, bounds: Floats, selection: str) -> Stability:
    """The arrays have a row for each restart. `selection` is "bound" or "closest"."""
    maps, ranked = sketches.astype(np.float64), np.argsort(-bounds, kind="stable")
    chosen = _closest(maps, ranked) if selection == "closest" else int(ranked[0])
    examples: list[int] = []
    solution = np.zeros(len(maps), dtype=np.int64)
    for restart in ranked.tolist():
        alike = (_same(maps, theta, example, restart) for example in examples)
        solution[restart] = next((n for n, same in enumerate(alike) if same), len(examples))
        if solution[restart] == len(examples):
            examples.append(restart)
    examples[solution[chosen]] = chosen
    partners, correlations = zip(*(match(maps[chosen] @ other.T) for other in maps), strict=True)
    aligned = np.take_along_axis(theta, np.array(partners)[:, None, :], axis=2)
    return Stability(chosen, aligned, np.array(correlations), solution, examples)


def agreement(loadings: Floats, chosen: int) -> Floats:
    """For each loading, the share of restarts (the first axis) that come near the chosen one."""
    return np.asarray(np.mean(np.abs(loadings - loadings[chosen]) <= AGREEING_WITHIN, axis=0))


def chances_of_winning(bics: Mapping[int, Floats]) -> dict[int, float]:
    """How often each K has the highest BIC, over all ways to take one restart for each K.
    A tie goes to the smaller K."""
    chances = {}
    for k, own in bics.items():
        wins = np.ones(len(own))
        for rival in sorted(bics.keys() - {k}):
            beaten = np.searchsorted(np.sort(bics[rival]), own, "right" if k < rival else "left")
            wins *= beaten / len(bics[rival])
        chances[k] = float(wins.mean())
    return chances


def _same(maps: Floats, theta: Floats, one: int, other: int) -> bool:
    partners, correlations = match(maps[one] @ maps[other].T)
    if correlations.min() < SAME_CORRELATION:
        return False
    gaps = np.abs(theta[one] - theta[other][:, partners]).max(axis=1)
    return bool(np.quantile(gaps, _NEARLY_ALL, method="higher") <= SAME_LOADING)


def _closest(maps: Floats, ranked: Ints) -> int:
    """The restart whose components correlate best with all others' (Ngo et al. 2016)."""
    restarts, k, blocks = maps.shape
    totals = np.zeros(restarts)
    for one in range(restarts - 1):
        table = (maps[one + 1 :].reshape(-1, blocks) @ maps[one].T).reshape(-1, k, k)
        pairs = np.array([match(each)[1].mean() for each in table])
        totals[one] += pairs.sum()
        totals[one + 1 :] += pairs
    # Ties go to the higher bound, whatever the last bits of the products.
    return int(ranked[np.argmax(totals[ranked] >= totals.max() - 1e-9)])
