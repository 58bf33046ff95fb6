"""Turn variables into the columns of one regression over the samples."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from focibase.analyses.effect_size.notes import Notes
from focibase.analyses.effect_size.parameters import EffectParameters
from focibase.methods.arrays import Floats, Mask
from focibase.methods.effect_size.bounds import Studies
from focibase.wording import choices, counted, listed

FEWEST_SAMPLES = 6  # of the 2⁵ ways to flip five signs, two tie with the data: p is 0.06 at best
_SAMPLES_A_TERM = 10  # the usual advice for a meta-regression
_FEWEST_IN_A_CATEGORY = 3


@dataclass(frozen=True)
class Term:
    """A numeric moderator, or one category of a moderator against its commonest."""

    moderator: str
    category: str | None
    reference: str | None
    values: Floats  # for each sample in the regression

    @property
    def name(self) -> str:
        return self.moderator if self.category is None else f"{self.moderator}={self.category}"


@dataclass(frozen=True)
class Regression:
    samples: Mask  # those that have every moderator
    terms: list[Term]

    def design(self, tested: int) -> Floats:
        """An intercept and the standardised terms, with the tested one last."""
        order = [term for at, term in enumerate(self.terms) if at != tested] + [self.terms[tested]]
        columns = [(term.values - term.values.mean()) / term.values.std() for term in order]
        return np.column_stack([np.ones(self.samples.sum()), *columns])


def code_regression(studies: Studies, spec: EffectParameters, notes: Notes) -> Regression:
    """Of no use if `notes` has refusals afterwards."""
    variables, refused = notes.experiments.variables, len(notes.refusals)
    complete = np.ones(studies.samples, dtype=bool)
    for name in spec.moderators:
        missing = np.array([name not in each for each in variables])
        complete[studies.sample[missing]] = False
        if missing.all():
            known = {key for each in variables for key in each}
            notes.refusals.append(
                f'No experiment of the snapshot has the variable "{name}". If you have coded it '
                f"since, take a new snapshot. {choices(name, known)}"
            )
        elif spec.skip_missing:
            notes.warn(missing, f'The regression leaves out the samples of {{}} without "{name}".')
        else:
            notes.refuse(
                missing,
                f'There is no value of "{name}" for {{}}. Enter it and take a new snapshot, or set '
                "skip_missing to leave their samples out of the regression.",
            )
    if len(notes.refusals) > refused:
        return Regression(complete, [])
    terms = [
        term
        for name in spec.moderators
        for term in _terms(name, name in spec.categorical, studies, complete, notes)
    ]
    regression = Regression(complete, terms)
    if terms and len(notes.refusals) == refused:
        _check_size(regression, notes)
    return regression


def _terms(
    name: str, is_categorical: bool, studies: Studies, complete: Mask, notes: Notes
) -> list[Term]:
    """A sample's effect is the mean of its experiments', and so is its moderator."""
    used = complete[studies.sample]
    values = [each.get(name, 0.0) for each in notes.experiments.variables]
    is_text = np.array([isinstance(value, str) for value in values]) & used
    if not is_categorical and 0 < is_text.sum() < used.sum():
        notes.refuse(
            is_text,
            f'The variable "{name}" is a text for {{}}, and a number for others. Make them all '
            "numbers and take a new snapshot, or list it in categorical.",
        )
        return []
    labels = np.array([value if isinstance(value, str) else f"{value:.12g}" for value in values])
    columns: dict[str | None, Floats] = {}
    reference = None
    if (is_categorical or is_text.any()) and used.any():
        held = set(zip(labels[used].tolist(), studies.sample[used].tolist(), strict=True))
        sizes = Counter(label for label, _ in sorted(held))
        if rare := [f'"{label}"' for label, n in sizes.items() if n < _FEWEST_IN_A_CATEGORY]:
            notes.refusals.append(
                f'Fewer than {_FEWEST_IN_A_CATEGORY} samples have these values of "{name}": '
                f"{listed(rare)}. Join them with other categories, or take a snapshot without them."
            )
            return []
        reference = sizes.most_common(1)[0][0]
        columns |= {label: 1.0 * (labels == label) for label in sizes if label != reference}
    else:
        columns[None] = np.array([0.0 if isinstance(v, str) else v for v in values])
    terms = [Term(name, k, reference, studies.by_sample(v)[complete]) for k, v in columns.items()]
    if not terms or any(_is_constant(term.values) for term in terms):
        notes.refusals.append(
            f'"{name}" does not differ between the samples, so it can explain nothing. Contrasts '
            "on the same people are averaged, and so are their moderators. Remove it."
        )
    first = np.searchsorted(studies.sample, studies.sample)
    notes.warn(
        used & np.isin(studies.sample, studies.sample[labels != labels[first]]),
        f'"{name}" differs among {{}} on shared subjects, and was averaged within each sample.',
    )
    return terms


def _is_constant(values: Floats) -> bool:
    return not len(values) or bool(np.ptp(values) <= 1e-9 * np.abs(values).max())


def _check_size(regression: Regression, notes: Notes) -> None:
    samples, terms = int(regression.samples.sum()), len(regression.terms)
    names = listed(f'"{term.name}"' for term in regression.terms)
    amount = f"The regression has {counted(terms, 'term')} and {counted(samples, 'sample')}"
    if samples < FEWEST_SAMPLES + terms:
        notes.refusals.append(
            f"{amount}, and needs {FEWEST_SAMPLES + terms}. Use fewer moderators or categories."
        )
    elif np.linalg.matrix_rank(regression.design(0), tol=1e-4) <= terms:
        notes.refusals.append(
            f"One of {names} follows from the others, so their effects cannot be told apart. "
            "Remove a moderator."
        )
    elif samples < _SAMPLES_A_TERM * terms:
        notes.warnings.append(
            f"{amount}. With fewer than {_SAMPLES_A_TERM} samples a term, slopes are unreliable."
        )
