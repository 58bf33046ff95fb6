"""What reading a snapshot as effect sizes has to tell the user."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from focibase.corpus.snapshots.frozen import FrozenExperiments
from focibase.wording import counted, listed

_MOST_NAMED = 20


@dataclass
class Notes:
    """Refusals are gathered, so that one submit lists all that is missing.

    In a sentence, {} stands for the experiments, counted and named.
    """

    experiments: FrozenExperiments
    refusals: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    counts: dict[str, Any] = field(default_factory=dict)
    lack_threshold: list[int] = field(default_factory=list)  # experiments, by position
    lack_groups: list[int] = field(default_factory=list)

    def refuse(self, which: ArrayLike, sentence: str) -> None:
        self.refusals += self._about(which, sentence)

    def warn(self, which: ArrayLike, sentence: str) -> None:
        self.warnings += self._about(which, sentence)

    def warn_of_foci(self, which: ArrayLike, sentence: str) -> None:
        """Here {} stands for the foci, counted, and their experiments."""
        owners = self.experiments.experiment[np.asarray(which)]
        sentence = sentence.replace("{}", f"{counted(len(owners), 'focus')} of {{}}", 1)
        self.warn(np.bincount(owners, minlength=len(self.experiments)) > 0, sentence)

    def _about(self, which: ArrayLike, sentence: str) -> list[str]:
        ids, names = self.experiments.ids, self.experiments.names
        chosen = sorted(np.flatnonzero(which).tolist(), key=lambda at: ids[at])
        named = listed((f'"{names[at]}" (id {ids[at]})' for at in chosen), _MOST_NAMED)
        amount = counted(len(chosen), "experiment")
        return [f"{sentence.replace('{}', amount, 1)} See {named}."] if chosen else []
