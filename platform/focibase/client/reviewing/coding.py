"""The grid of experiments and variables."""

from focibase.client.reviewing.scopes import HOLDS_EXPERIMENT, Scope, read
from focibase.client.session import Session


def labels(lab: Session, scope: Scope) -> dict[str, list[str]]:
    """The tasks and the tags that are in use."""
    [found] = read(
        lab,
        f"""with held as (
                select tasks, tags
                from experiment_entries e join revisions v on v.id = e.revision_id
                where not v.retired and (tasks <> '{{}}' or tags <> '{{}}') and {HOLDS_EXPERIMENT})
            select array(select distinct unnest(tasks) from held order by 1 limit 500) as task,
                   array(select distinct unnest(tags) from held order by 1 limit 500) as tag""",
        scope=scope.id,
    )
    return found
