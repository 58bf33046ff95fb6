"""Keep only the activations, or only the deactivations, of the revisions that a snapshot holds."""

from dataclasses import replace

from sqlalchemy import Connection

from focibase.corpus.history.drafts import load_revisions
from focibase.corpus.history.revisions import write_excerpts
from focibase.corpus.selection import Selection
from focibase.db.bulk import copy_mappings
from focibase.db.connection import run
from focibase.db.models.experiments import RevisionExcerpt


def stand_ins(connection: Connection, ids: list[int], chosen: Selection) -> dict[int, int | None]:
    """For each revision that has foci of the other sign, an excerpt without them; or None if it
    has no other foci. The experiments themselves stay as they are."""
    rows = run(
        connection,
        f"""select revision_id as id, array_agg(position) filter (where {chosen.of_sign}) as kept,
                   (select min(excerpt_id) from revision_excerpts x
                    where x.revision_id = f.revision_id and x.sign = :sign) as excerpt_id
            from revision_foci f where revision_id in (select unnest(cast(:ids as bigint[])))
            group by 1 having not bool_and({chosen.of_sign})
            order by (select experiment_id from revisions where id = f.revision_id)""",
        ids=ids,
        sign=chosen.sign,
    ).all()
    new = [row for row in rows if row.kept and row.excerpt_id is None]
    drafts = [
        replace(whole, foci=[whole.foci[position - 1] for position in sorted(row.kept)])
        for row, whole in zip(new, load_revisions(connection, [r.id for r in new]), strict=True)
    ]
    made = dict(zip([row.id for row in new], write_excerpts(connection, drafts), strict=True))
    links = [{"revision_id": k, "excerpt_id": v, "sign": chosen.sign} for k, v in made.items()]
    copy_mappings(connection, RevisionExcerpt, links)
    return {row.id: row.excerpt_id for row in rows} | made
