"""Keep fitted mixtures, so that a job with other thresholds or another K need not fit them."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from focibase.analyses.pamini.pamini_spec import PaMiNI
from focibase.db.arrays import Arrays
from focibase.db.bulk import copy_mappings
from focibase.db.connection import run
from focibase.db.models.pamini import MixtureRow
from focibase.methods.arrays import Floats
from focibase.methods.pamini import regions, search
from focibase.methods.pamini.mixture import Mixture, bic
from focibase.version import ENGINE_VERSION
from focibase.wording import counted
from focibase_workers.engine.context import Context

_PARTS = ("weights", "means", "covariances")


def fit_key(spec: PaMiNI, fitted: Floats) -> str:
    """Covers all that a mixture depends on, apart from its K."""
    settings = (ENGINE_VERSION, spec.seed, spec.restarts, spec.tolerance, spec.min_sd)
    return hashlib.sha256(repr(settings).encode() + fitted.astype("<f8").tobytes()).hexdigest()


def adopt_earlier(context: Context, key: str, largest_k: int) -> set[int]:
    """Copy other jobs' mixtures, which may then be deleted. Returns their Ks."""
    columns = ", ".join(c.name for c in MixtureRow.__table__.columns if c.name != "job_id")
    copied = run(
        context.connection,
        f"""insert into mixtures (job_id, {columns})
            select distinct on (k) :job, {columns} from mixtures
            where fit_key = :key and k <= :largest order by k, job_id returning k""",
        job=context.job.id,
        key=key,
        largest=largest_k,
    )
    return set(copied.scalars())


def as_arrays(fit: search.Fit, log_likelihoods: Floats) -> Arrays:
    return vars(fit.mixture) | {"restarts": log_likelihoods, "converged": np.array(fit.converged)}


def store_best(context: Context, spec: PaMiNI, fitted: Floats, blocks: Iterable[Arrays]) -> None:
    """The best of each K's blocks of restarts."""
    of_k = defaultdict(list)
    for block in blocks:
        of_k[len(block["weights"])].append(block)
    key, rows = fit_key(spec, fitted), []
    for k, parts in of_k.items():
        best = search.likeliest(
            search.Fit(mixture_of(part), float(part["restarts"].max()), bool(part["converged"]))
            for part in parts
        )
        rows.append(
            {
                "job_id": context.job.id,
                "k": k,
                "bic": bic(best.log_likelihood, k, len(fitted)),
                "log_likelihood": best.log_likelihood,
                "regions": 0,  # see count_regions
                "times_found": search.times_found(np.concatenate([p["restarts"] for p in parts])),
                "converged": best.converged,
                "fit_key": key,
                **{name: values.tolist() for name, values in vars(best.mixture).items()},
            }
        )
    copy_mappings(context.connection, MixtureRow, rows)


def count_regions(context: Context, spec: PaMiNI, fitted: Floats) -> None:
    """Of new and adopted mixtures alike, since the count depends on this job's max_sd."""
    for row in stored(context):
        roles = regions.roles(mixture_of(row), fitted, spec.min_sd, spec.max_sd)
        run(
            context.connection,
            "update mixtures set regions = :count where job_id = :job and k = :k",
            count=int((roles == "region").sum()),
            job=context.job.id,
            k=row["k"],
        )


def stored(context: Context) -> list[dict[str, Any]]:
    # Whatever the server's default, no digit of a mixture is to be lost.
    run(context.connection, "set local extra_float_digits = 3")
    query = "select * from mixtures where job_id = :job order by k"
    return [row._asdict() for row in run(context.connection, query, job=context.job.id)]


def chosen(context: Context, spec: PaMiNI) -> Mixture:
    """The user's K, or else the one of lowest BIC."""
    rows = stored(context)
    best = min(rows, key=lambda row: row["bic"])
    used = rows[spec.k - 1] if spec.k else best
    context.summarise(k=used["k"], best_k=best["k"])
    if spec.k is None and best is rows[-1] and len(rows) == spec.max_regions:
        context.warn(
            f"The BIC is lowest at the largest K tried, {len(rows)}, so regions may be merged. "
            "Raise max_regions; the mixtures fitted so far are kept."
        )
    if not used["converged"]:
        context.warn(
            f"The mixture was still improving after {search.MOST_ITERATIONS:,} iterations."
        )
    if used["times_found"] == 1 and used["k"] > 1:
        context.warn(
            f"The mixture of {used['k']} Gaussians was reached by 1 of "
            f"{counted(spec.restarts, 'restart')}, so a better one may exist. Raise restarts, or "
            "see whether another seed gives the same regions."
        )
    return mixture_of(used)


def mixture_of(parts: dict[str, Any]) -> Mixture:
    return Mixture(*(np.array(parts[name], dtype=np.float64) for name in _PARTS))
