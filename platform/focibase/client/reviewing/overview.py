"""Where a collection stands, and what in it needs attention."""

from focibase.client.lab import Lab
from focibase.client.reviewing import queue, results
from focibase.client.reviewing.scopes import Row, Scope, read
from focibase.client.reviewing.screening import is_screened
from focibase.corpus.checks import run_checks
from focibase.corpus.selection import Selection

_MOST_EXAMPLES = 8


def standing(lab: Lab, scope: Scope) -> Row:
    [counts] = read(
        lab,
        f"""select count(distinct article_id) as articles, count(*) as experiments,
                   coalesce(sum(focus_count), 0) as foci,
                   count(*) filter (where status = 'accepted') as accepted,
                   count(*) filter (where status = 'excluded') as excluded,
                   (select made_at from changes where id = max(v.change_id)) as changed_at
            from {scope.experiments}""",
    )
    snapshots = results.list_snapshots(lab, scope)
    changed_at = counts["changed_at"]
    return counts | {
        "screening": _screening(lab, scope),
        "to_review": queue.anything_waits(lab, scope),
        "snapshots": snapshots,
        "is_frozen": bool(snapshots and changed_at and snapshots[0]["created_at"] > changed_at),
        "analyses": results.list_jobs(lab, scope, analyses=True, limit=5),
    }


def next_step(standing: Row) -> str:
    """The first thing that is still to do, in the order of a review."""
    screening, analyses = standing["screening"], standing["analyses"]
    steps = {"add": not (standing["experiments"] or standing["to_review"] or screening)}
    if screening:
        abstracts, texts = screening["abstract"], screening["full_text"]
        steps |= {
            "duplicates": screening["duplicates"],
            "abstracts": abstracts["unread"] and not screening["has_stopped"],
            "abstract conflicts": abstracts["conflicts"],
            # Texts that cannot be had leave this list when they are excluded as not retrieved.
            "fetch": screening["missing"] and screening["missing"] >= texts["unread"],
            "full texts": texts["unread"],
            "full text conflicts": texts["conflicts"],
        }
    newest = standing["snapshots"][0]["name"] if standing["snapshots"] else None
    is_analysed = any(
        job["snapshot"] == newest and job["status"] not in ("failed", "cancelled")
        for job in analyses
    )
    steps |= {"review": standing["to_review"], "papers": not standing["experiments"]}
    steps |= {"freeze": not standing["is_frozen"], "run": not is_analysed, "read": True}
    return next(step for step, is_due in steps.items() if is_due)


def _screening(lab: Lab, scope: Scope) -> Row | None:
    if scope.collection is None or not is_screened(lab, scope):
        return None
    screening = lab.screening(scope.collection)
    stages = {stage: screening.progress(stage) for stage in ("abstract", "full_text")}
    return stages | {
        "searches": len(searches := screening.searches()),
        "found": int(searches.records[searches.route != "decisions"].sum()),
        "duplicates": len(screening.duplicates()),
        "missing": len(screening.missing_full_texts()),
        "has_stopped": screening.settings.stopped and stages["abstract"]["may_stop"],
    }


def failed_checks(lab: Lab, scope: Scope) -> list[Row]:
    """Each with its `count`, and a few `examples` that name an article."""
    with lab.database.transaction(consistent=True) as connection:
        found = run_checks(connection, Selection(**scope.filters))
    failed = []
    for name, rows in found.items():
        examples = [
            dict(zip(rows.columns, row, strict=True)) for row in rows.values[:_MOST_EXAMPLES]
        ]
        for example in examples:
            if "article_id" not in example:
                query = (
                    "select article_id from revisions where experiment_id = :id order by id desc"
                )
                example |= read(lab, query, id=example["experiment_id"])[0]
        failed += [{"name": name, "count": len(rows.values), "examples": examples}] * bool(examples)
    return failed
