"""One change by a curator: check that it is not stale, and write what differs."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from sqlalchemy import Connection

from focibase.corpus.curation.experiment_fields import Edit, require_positions
from focibase.corpus.curation.placement import join_collections
from focibase.corpus.history.changes import open_change
from focibase.corpus.history.drafts import Draft, load_current
from focibase.corpus.history.revisions import write_revisions
from focibase.corpus.variables import Codebook, Variables, as_text
from focibase.db.connection import run
from focibase.errors import NotFound, StaleEdit, UsageError
from focibase.wording import listed

# The revision of each experiment that the curator looked at, where that is known.
Seen = Mapping[int, int | None]

_FEW_ARTICLES = 5


class Curation:
    """Holds the corpus lock from its creation to the end of the transaction."""

    def __init__(
        self,
        connection: Connection,
        author: str,
        action: str,
        reason: str,
        own_changes: Collection[int] = (),
    ) -> None:
        """`own_changes` are the client's earlier ones, which do not make its view stale."""
        self.connection = connection
        self.reason = reason
        self.change_id = open_change(connection, author, action, reason)
        self.own_changes = list(own_changes)
        self._loaded: dict[int | None, Draft] = {}

    def load(self, seen: Seen) -> list[Draft]:
        """Drafts to alter and pass to save, in the order given."""
        self._refuse_if_stale(seen)
        drafts = {draft.experiment_id: draft for draft in load_current(self.connection, seen)}
        if missing := [id_ for id_ in seen if id_ not in drafts or drafts[id_].retired]:
            raise NotFound(
                f"There is no experiment {listed(missing)} now. `focibase find` lists them, and "
                "`focibase history` shows splits and merges."
            )
        self._loaded |= drafts
        return [replace(drafts[id_]) for id_ in seen]

    def save(
        self, drafts: Sequence[Draft], collections: Sequence[str] = (), *, promote: bool = True
    ) -> None:
        """Without `promote`, the change is no reason to prefer their sources to others."""
        for draft in drafts:
            new = self.conformed_variables(
                draft, self._loaded.get(draft.experiment_id), collections
            )
            draft.variables = draft.variables | new
        changed = [draft for draft in drafts if draft != self._loaded.get(draft.experiment_id)]
        counting = self._counting(changed) if promote else set()
        placed = []
        for draft in changed:
            before = self._loaded.get(draft.experiment_id)
            # Tagging or excluding the copy from a poorer source must not promote that source.
            draft.curated |= (
                before is None or draft.experiment_id in counting or _mends(before, draft)
            )
            if before is None or before.record_id != draft.record_id:
                placed.append(draft)
        write_revisions(self.connection, self.change_id, changed)
        for draft in placed:
            assert draft.experiment_id is not None
            join_collections(self.connection, draft.experiment_id, draft.record_id, collections)

    def conformed_variables(
        self, draft: Draft, before: Draft | None, named: Sequence[str] = ()
    ) -> Variables:
        """Only the values that are new, so that an old fault stops no other edit."""
        had = before.variables if before else {}
        new = {name: value for name, value in draft.variables.items() if had.get(name) != value}
        if not new or not self._codebook.definitions:
            return {}
        collections = run(
            self.connection,
            """select collection_id from collection_members where experiment_id = :id
               union select id from collections where name = any(:named)
               union select collection_id from collection_readings
               join article_records r using (reading_id) where r.id = :record""",
            id=draft.experiment_id,
            named=list(named),
            record=draft.record_id,
        )
        return self._codebook.conformed(new, collections.scalars())

    def edit(self, seen: Seen, edit: Edit) -> None:
        if edit.changes_foci and len(seen) > 1:
            raise UsageError("Change the foci of one experiment at a time, or use an edit sheet.")
        drafts = self.load(seen)
        for draft in drafts:
            edit.apply(self.connection, draft, self.reason)
        self.save(drafts)

    def split(self, seen: Seen, parts: Mapping[str, Sequence[int]]) -> None:
        """The first part keeps the experiment's id, and all keep its subjects."""
        if len(seen) != 1:
            raise UsageError("Split one experiment at a time.")
        [whole] = self.load(seen)
        given = [int(position) for positions in parts.values() for position in positions]
        require_positions(whole, given)
        if odd := [n for n in range(1, len(whole.foci) + 1) if given.count(n) != 1]:
            raise UsageError(f"Each focus goes into one part. These do not: {listed(odd)}.")
        if len(parts) < 2 or not all(map(len, parts.values())):
            raise UsageError("A split needs two or more parts, each with a name and foci.")
        pieces: list[Draft] = []
        for name, positions in parts.items():
            piece = replace(whole, foci=[whole.foci[int(n) - 1] for n in positions])
            Edit(name=name).apply(self.connection, piece, self.reason)
            pieces.append(replace(piece, experiment_id=None, number=0) if pieces else piece)
        self.save(pieces)

    def merge(self, seen: Seen, edit: Edit) -> None:
        """The first keeps its id and takes the others' foci, tasks and tags."""
        if len(seen) < 2:
            raise UsageError("A merge needs two or more experiments.")
        first, *others = drafts = self.load(seen)
        if len({draft.record_id for draft in drafts}) > 1:
            raise UsageError(
                "Only experiments from one source of one article can merge. To count others as "
                "one, give them the same subject group; or move them to one article first."
            )
        for name in ("sample_size", "kind", "status"):
            values = {getattr(draft, name) for draft in drafts}
            if len(values) > 1 and name not in edit.model_fields_set:
                differing = listed(sorted(map(str, values)))
                raise UsageError(f"They differ in {name} ({differing}). Give the merged one's.")
        first.foci = [focus for draft in drafts for focus in draft.foci]
        first.tasks = [task for draft in drafts for task in draft.tasks]
        first.tags = [tag for draft in drafts for tag in draft.tags]
        for name in {name for draft in drafts for name in draft.variables} - set(edit.variables):
            held = {draft.all_variables[name] for draft in drafts if name in draft.all_variables}
            if len(held) > 1:
                differing = listed(sorted(map(as_text, held)))
                raise UsageError(f"They differ in {name} ({differing}). Give the merged one's.")
            first.variables = first.variables | {name: held.pop()}
        edit.apply(self.connection, first, self.reason)
        for other in others:
            other.retired = True
        self.save(drafts)

    @cached_property
    def _codebook(self) -> Codebook:
        return Codebook.load(self.connection)

    def _counting(self, drafts: Sequence[Draft]) -> set[int]:
        """Asking for one article ranks only its sources. For a list, all articles' are ranked."""
        ids = [draft.experiment_id for draft in drafts if not draft.curated]
        query = "select distinct article_id from experiments where id = any(:ids)"
        articles = run(self.connection, query, ids=ids).scalars().all()
        query = "select id from experiments where preferred and id = any(:ids)"
        if len(articles) > _FEW_ARTICLES:
            return set(run(self.connection, query, ids=ids).scalars())
        of_one = f"{query} and article_id = :article"
        found = (run(self.connection, of_one, ids=ids, article=id_).scalars() for id_ in articles)
        return set().union(*found)

    def _refuse_if_stale(self, seen: Seen) -> None:
        known = {id_: number for id_, number in seen.items() if number is not None}
        later = run(
            self.connection,
            """select distinct on (v.experiment_id) v.experiment_id, c.author, c.reason
               from unnest(cast(:ids as bigint[]), cast(:numbers as bigint[])) seen(id, number)
               join revisions v on v.experiment_id = seen.id and v.number > seen.number
               join changes c on c.id = v.change_id
               where c.id <> all(:own) order by v.experiment_id, v.number desc""",
            ids=list(known),
            numbers=list(known.values()),
            own=self.own_changes,
        ).all()
        if later:
            who = listed((f'{id_} (by {author}: "{why}")' for id_, author, why in later), most=5)
            raise StaleEdit(
                f"Changed since you looked: experiment {who}. Nothing was saved. "
                "Look at it again, then repeat your edit."
            )


def _mends(before: Draft, after: Draft) -> bool:
    accepted = after.status == "accepted" != before.status
    return accepted or (before.foci, before.sample_size) != (after.foci, after.sample_size)
