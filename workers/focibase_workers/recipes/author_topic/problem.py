"""Choose the experiments of an author-topic job, and turn them into activation images."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from focibase.analyses.author_topic.author_topic_spec import AuthorTopic, refuse_missing_tasks
from focibase.corpus.snapshots.frozen import FrozenExperiments
from focibase.errors import FocibaseError
from focibase.methods import grid
from focibase.methods.arrays import Floats, Mask
from focibase.methods.author_topic.activations import Activations, Spheres
from focibase.methods.author_topic.counts import Priors
from focibase.methods.author_topic.fitting import Settings
from focibase.wording import counted
from focibase_workers.engine.context import Context
from focibase_workers.recipes import seeds


@dataclass(frozen=True)
class Problem:
    spec: AuthorTopic
    experiments: FrozenExperiments
    mask: Mask

    @cached_property
    def tasks(self) -> list[str]:
        return sorted({task for tasks in self.experiments.tasks for task in tasks})

    @cached_property
    def tasks_of(self) -> list[list[int]]:
        number = {task: n for n, task in enumerate(self.tasks)}
        return [sorted({number[task] for task in tasks}) for tasks in self.experiments.tasks]

    @cached_property
    def foci(self) -> list[Floats]:
        return _foci_of_each(self.experiments)

    @cached_property
    def spheres(self) -> Spheres:
        return Spheres(self.mask, self.spec.activation_radius)

    @cached_property
    def data(self) -> Activations:
        images, smooth = [self.spheres(each) for each in self.foci], self.spheres.smooth
        if self.spec.authors == "tasks":
            return Activations(images, self.tasks_of, len(self.tasks), self.mask, smooth)
        themselves = [[n] for n in range(len(images))]
        return Activations(images, themselves, len(images), self.mask, smooth)

    def settings(self, algorithm: str) -> Settings:
        spec = self.spec
        priors = Priors(spec.alpha, spec.eta)
        return Settings(algorithm, priors, spec.tolerance, spec.max_sweeps, spec.bound)


def choose_experiments(context: Context, spec: AuthorTopic) -> Mask:
    """Which of the snapshot's experiments are fitted. The user is told of any left out."""
    everything = context.experiments()
    keep = seeds.count_foci(context, spec) > 0 if spec.has_seed else np.ones(len(everything), bool)
    untagged = keep & np.array([not tasks for tasks in everything.tasks])
    if spec.authors == "tasks" and untagged.any():
        if spec.without_task == "refuse":
            refuse_missing_tasks(
                [(everything.ids[at], everything.names[at]) for at in np.flatnonzero(untagged)]
            )
        keep &= ~untagged
        if not keep.any():
            raise FocibaseError(
                "No experiment has a task. Enter tasks and take a new snapshot, or set "
                'authors="experiments", which needs none.'
            )
        context.warn(f"Left out: {counted(int(untagged.sum()), 'experiment')} without a task.")
    spheres = Spheres(context.mask, spec.activation_radius)
    pairs = zip(keep, _foci_of_each(everything), strict=True)
    outside = np.array([wanted and not len(spheres(foci)) for wanted, foci in pairs], dtype=bool)
    keep &= ~outside
    if not keep.any():
        raise FocibaseError("No focus reaches the mask. Check the foci's space and the mask.")
    if outside.any():
        context.warn(f"Left out: {counted(int(outside.sum()), 'experiment')} outside the mask.")
    return keep


def describe(context: Context, problem: Problem) -> None:
    experiments = problem.experiments
    outside = ~grid.in_mask(grid.nearest_voxels(experiments.points), problem.mask)
    context.summarise(
        snapshot_experiments=len(context.experiments()),
        experiments=len(experiments),
        tasks=len(problem.tasks),
        foci=len(experiments.points),
        foci_outside_mask=outside.sum(),
        activations=problem.data.total,
        mask_voxels=problem.data.voxels,
    )


def _foci_of_each(experiments: FrozenExperiments) -> list[Floats]:
    return np.split(experiments.points, np.flatnonzero(np.diff(experiments.experiment)) + 1)
