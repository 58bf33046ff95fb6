"""Turn a variable of the experiments into numbers for each subject group, or say why it cannot."""

import shlex
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from focibase.analyses.convergence.parameters import named
from focibase.corpus.snapshots.frozen import FrozenExperiments
from focibase.errors import FocibaseError, NotFound
from focibase.methods.arrays import Floats, Mask
from focibase.wording import choices, counted, listed

_FEWEST_GROUPS, _MOST_CATEGORIES = 6, 12


@dataclass(frozen=True)
class Coding:
    values: list[float | str]  # for each experiment: all numbers, or all names of categories
    columns: Floats  # for each subject group: its rank, or its share in one category or in each
    sizes: dict[str, int]  # the subject groups in each category; empty for numbers
    positive: str | None  # the category that is compared with the rest, if one is
    is_mixed: Mask  # for each subject group: its experiments differ, and were averaged


def code(
    experiments: FrozenExperiments, name: str, categorical: bool, category: str | None
) -> Coding:
    group = experiments.group
    if (groups := len(set(group))) < _FEWEST_GROUPS:
        raise FocibaseError(
            f"The snapshot has {counted(groups, 'subject group')} with foci, and a moderator needs "
            f"at least {_FEWEST_GROUPS}. Take a larger snapshot."
        )
    values = _values(experiments, name)
    if len(set(values)) == 1:
        raise FocibaseError(
            f'Every experiment has the same "{name}", {_label(values[0])}, so there is nothing to '
            "compare. Choose another moderator or snapshot."
        )
    is_text = np.array([isinstance(value, str) for value in values])
    sizes: dict[str, int] = {}
    if categorical or category is not None or is_text.all():
        values = [_label(value) for value in values]
        held = Counter(str(label) for label, _ in set(zip(values, group.tolist(), strict=True)))
        sizes = dict(sorted(held.items()))
        category = _positive(name, sizes, category)
        rows = np.array(values)[:, None] == np.array(
            list(sizes) if category is None else [category]
        )
    elif is_text.any():
        raise FocibaseError(
            f'"{name}" has both numbers and texts. It is a text for '
            f"{_named(experiments, is_text)}. Correct or remove those and take a new snapshot, or "
            "set categorical."
        )
    else:
        rows = np.array(values)[:, None]
    means = np.column_stack([np.bincount(group, each) / np.bincount(group) for each in rows.T])
    if not sizes:
        means = _ranks(means[:, 0])[:, None]
    if not np.ptp(means, axis=0).any():
        raise FocibaseError(
            f'"{name}" differs only within subject groups, which are pooled. Take a snapshot for '
            "each of its values, and compare those with ale-contrast or ale-conjunction."
        )
    first = np.unique(group, return_index=True)[1][group]
    is_mixed = np.bincount(group, (rows != rows[first]).any(axis=1)) > 0
    return Coding(values, means, sizes, category, is_mixed)


def _values(experiments: FrozenExperiments, name: str) -> list[float | str]:
    known = {key for variables in experiments.variables for key in variables}
    if name not in known:
        raise NotFound(
            f'No experiment of the snapshot has the variable "{name}". {choices(name, known)} '
            "Set variables with `focibase edit`, and take a new snapshot."
        )
    missing = np.array([name not in variables for variables in experiments.variables])
    if missing.any():
        raise FocibaseError(
            f'There is no "{name}" for {_named(experiments, missing)}. Enter the values and take '
            "a new snapshot, or take one of the experiments that have a value, with "
            f'variables={{"{name}": (None, None)}} or --variable {shlex.quote(name + "=:")}.'
        )
    return [variables[name] for variables in experiments.variables]


def _positive(name: str, sizes: dict[str, int], category: str | None) -> str | None:
    """Of two categories the later in the alphabet, unless the user chose."""
    if category is not None and category not in sizes:
        with suppress(ValueError):
            category = _label(float(category))
        if category not in sizes:
            raise NotFound(f'"{name}" has no category "{category}". {choices(category, sizes)}')
    if category is None and len(sizes) > _MOST_CATEGORIES:
        raise FocibaseError(
            f'"{name}" has {len(sizes):,} categories, and the most is {_MOST_CATEGORIES}: '
            f"{listed(sizes)}. Merge some, enter numbers as numbers, or set category to one."
        )
    if rare := [each for each, size in sizes.items() if size < 2 and category in (None, each)]:
        raise FocibaseError(
            f'Each category of "{name}" needs at least 2 subject groups, but these have one: '
            f"{listed(rare)}. Merge them or leave them out, or set category to a larger one."
        )
    return max(sizes) if category is None and len(sizes) == 2 else category


def _label(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"


def _ranks(values: Floats) -> Floats:
    """Ties share their mean rank, also where an average has rounded one of them."""
    rounded = [float(f"{value:.12g}") for value in values]
    _, which, counts = np.unique(rounded, return_inverse=True, return_counts=True)
    return np.asarray(np.cumsum(counts) - (counts - 1) / 2)[which]


def _named(experiments: FrozenExperiments, chosen: Mask) -> str:
    rows = [(int(experiments.ids[at]), experiments.names[at]) for at in np.flatnonzero(chosen)]
    return named(sorted(rows))
