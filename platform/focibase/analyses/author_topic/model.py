"""A fitted author-topic model, which scores experiments that it has not seen."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from focibase.db.arrays import Arrays
from focibase.errors import NotFound, UsageError
from focibase.methods.arrays import Floats
from focibase.methods.author_topic import held_out, scoring
from focibase.methods.author_topic.activations import Positions, Spheres
from focibase.parameters import as_list
from focibase.wording import choices, listed

if TYPE_CHECKING:
    from focibase.db.results import StoredResult


class TopicModel:
    """It holds the reported restart of every K. Where `k` is left out, it is the best by BIC."""

    def __init__(self, arrays: Arrays, result: "StoredResult") -> None:
        self._arrays, self._result = arrays, result
        self._components: list[int] = result.parameters["components"]
        self._spheres = Spheres(arrays["mask"], result.parameters["activation_radius"])
        self.mask = arrays["mask"]
        self.tasks: list[str] = arrays["tasks"].tolist()
        self.best_k: int = result.summary["best_k"]

    def loadings(self, k: int | None = None) -> pd.DataFrame:
        """Pr(component | task), a task a row."""
        values = self._array("loadings", k)
        return pd.DataFrame(values, pd.Index(self.tasks, name="task"), _columns(values.shape[1]))

    def beta(self, k: int | None = None) -> Floats:
        """Pr(voxel | component), a component a row, over `volume[model.mask]`."""
        return self._array("beta", k)

    def score_foci(
        self, foci: ArrayLike, tasks: str | Iterable[str] = (), k: int | None = None
    ) -> pd.Series:
        """Score one experiment, given as MNI points. See `score`."""
        try:
            points = np.atleast_2d(np.asarray(foci, dtype=np.float64))
        except (TypeError, ValueError):
            points = np.empty(0)
        if points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points).all():
            raise UsageError("Give the foci as rows of x, y, z in MNI mm, such as [(-39, 6, 30)].")
        names = as_list(tasks)
        for name in names:
            if name not in self.tasks:
                raise NotFound(f'The model has no task "{name}". {choices(str(name), self.tasks)}')
        if not len(image := self._spheres(points)):
            raise UsageError("No focus reaches the model's mask. Check that they are in MNI mm.")
        return pd.Series(self._score(image, names, self.beta(k), self._array("loadings", k)))

    def score(self, snapshot: Any, k: int | None = None) -> pd.DataFrame:
        """Score each experiment of a snapshot.

        c1, c2, ... are Pr(component | experiment), from its foci alone. likeliest_task is the task
        whose loadings explain them best. perplexity is under the experiment's own tasks, and is
        missing unless the model knows them all. An experiment outside the mask has no scores.
        """
        beta, loadings = self.beta(k), self._array("loadings", k)
        experiments = self._result.sql(
            """select v.experiment_id, v.name, v.tasks,
                      array(select array[x, y, z] from revision_foci where revision_id = v.id) foci
               from snapshot_revisions(:name) as held(id) join revisions v using (id)
               order by v.experiment_id""",
            name=str(getattr(snapshot, "name", snapshot)),
        )
        rows = []
        for each in experiments.itertuples():
            image = self._spheres(np.reshape(each.foci, (-1, 3)))
            identity = {"experiment_id": each.experiment_id, "experiment": each.name}
            rows.append(identity | self._score(image, each.tasks, beta, loadings))
        return pd.DataFrame(rows).astype({"perplexity": float})

    def __repr__(self) -> str:
        return (
            f"Author-topic model of job {self._result.job_id}: K = "
            f"{listed(self._components)}, of which {self.best_k} is best by BIC"
        )

    def _score(
        self, image: Positions, tasks: list[str], beta: Floats, loadings: Floats
    ) -> dict[str, Any]:
        row: dict[str, Any] = dict.fromkeys(_columns(len(beta)), np.nan)
        row |= {"likeliest_task": None, "perplexity": None, "activations": len(image)}
        if not len(image):
            return row
        row.update(
            zip(
                row, scoring.mixture_of(image, beta, self._result.parameters["alpha"]), strict=False
            )
        )
        if self.tasks and len(beta) > 1:  # with one component, all tasks are alike
            by_task = np.log(loadings @ beta[:, image]).sum(axis=1)
            row["likeliest_task"] = self.tasks[int(by_task.argmax())]
        if tasks and set(tasks) <= set(self.tasks):
            mixture = loadings[sorted({self.tasks.index(task) for task in tasks})].mean(axis=0)
            likelihood = scoring.image_log_likelihood(image, mixture, beta)
            row["perplexity"] = held_out.perplexity(likelihood, len(image))
        return row

    def _array(self, name: str, k: int | None) -> Floats:
        k = self.best_k if k is None else k
        if k not in self._components:
            raise NotFound(f"The job did not fit K = {k!r}, only {listed(self._components)}.")
        return self._arrays[f"{name}_{int(k)}"].astype(np.float64)


def _columns(k: int) -> list[str]:
    return [f"c{n}" for n in range(1, k + 1)]
