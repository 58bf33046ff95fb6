alter table revisions add column variables jsonb not null default '{}'
    check (jsonb_typeof(variables) = 'object');
comment on column revisions.variables is 'Named numbers and texts, such as n1, n2 and t_thr.';

alter table subject_groups add column label_in_file text;
comment on column subject_groups.label_in_file is 'What a coordinate file called it, within one paper.';

alter table article_records add column citation_key text;
create index ix_article_records_citation_key on article_records (citation_key);
comment on column article_records.citation_key is 'The author and year that a coordinate file gave.';

alter table article_entries add column release_doi text;
comment on column article_entries.release_doi is 'A DOI that only a data release vouches for.';
update article_entries a set release_doi = doi
where id in (
    select article_id from article_records r join readings d on d.id = r.reading_id
    group by 1 having (array_agg(d.format order by r.id))[1] in ('neurosynth', 'neuroquery', 'neurostore')
) and not exists (select from article_edits where article_id = a.id and after ? 'doi');

alter table readings
    add column replaces bigint references readings,
    add column lab_wide boolean not null default false;
update readings set lab_wide = true where id not in (select reading_id from collection_readings);
comment on column readings.replaces is 'The reading of the file''s earlier version.';
comment on column readings.lab_wide is 'Ingested into no collection, so its texts serve all.';

create table experiment_readings (
    reading_id bigint not null references readings,
    experiment_id bigint not null references experiment_entries,
    revision_id bigint not null references revisions,
    line integer,
    primary key (experiment_id, reading_id)
);
create trigger frozen before update or delete or truncate on experiment_readings
    for each statement execute function refuse_change();
comment on table experiment_readings is 'An experiment as each version of its file gave it, before curation.';

create view experiments_as_read as
select e.id as experiment_id, e.reading_id, coalesce(x.revision_id, v.id) as revision_id
from experiment_entries e
join revisions v on (v.experiment_id, v.number) = (e.id, 1)
left join experiment_readings x on (x.experiment_id, x.reading_id) = (e.id, e.reading_id);
comment on view experiments_as_read is 'The revision that holds each experiment as its file has it.';

comment on view article_sources is 'The sources that give an article experiments. All of rank 1 count.';

-- Copies are told by the foci as read, so that correcting one does not let the other in. One or two
-- equal foci may be chance, so then the names must agree too, author and year aside.
create view experiment_copies as
select experiment_id, article_id, record_id, copy_of, curated, rank
from (
    select *, min(experiment_id) over same as copy_of, count(*) over same as copies,
           row_number() over (
               same order by curated and status = 'excluded' desc, curated desc, sample_size is null, unknown_space_count,
                   status <> 'accepted', content_hash, experiment_id
           ) as rank
    from (
        select v.experiment_id, v.article_id, v.record_id, v.curated, v.sample_size, v.status,
               v.unknown_space_count, v.content_hash, given.foci_hash, contrast.words,
               row_number() over (
                   partition by v.record_id, given.foci_hash, contrast.words order by given.content_hash, e.id
               ) as occurrence
        from current_records r
        join revisions v on (v.article_id, v.record_id) = (r.article_id, r.id)
        join experiment_entries e on e.revision_id = v.id
        join experiments_as_read x on x.experiment_id = e.id
        join revisions given on given.id = x.revision_id
        cross join lateral (
            select case when given.focus_count >= 3 then ''
                        else regexp_replace(lower(given.name), '^[^:]*(19|20)\d\d[a-z]?\y|[\s_,.:;()]', '', 'g')
                   end as words
        ) contrast
        where r.origin in ('curator', 'curated')
          and (not v.retired or (select action from changes where id = v.change_id) = 'merge')
    ) listed
    window same as (partition by article_id, foci_hash, words, occurrence)
) grouped
where copies > 1;
comment on view experiment_copies is 'Experiments that are in several coordinate files. Of those with one copy_of, the lowest rank counts.';

create or replace view experiments as
select e.id, v.article_id, v.name, v.sample_size, v.status, v.kind, v.focus_count, v.tasks, v.tags,
       v.subject_group_id, v.sample_size_origin, v.sample_size_evidence, v.exclusion_reason,
       a.label as article, a.pmid, a.year, a.retracted, r.origin,
       best.record_id is not null and e.id not in (
           select experiment_id from (
               select c.experiment_id, c.rank > min(c.rank) over (partition by c.copy_of) as spare
               from experiment_copies c join article_entries a on a.id = c.article_id
               where not exists (select from experiment_copies o
                                 where o.copy_of = c.copy_of and o.record_id = a.chosen_record_id)
           ) copies where spare
       ) as preferred,
       v.confidence, v.reasons, v.repeated, v.number as revision, e.revision_id, v.record_id,
       d.source_id, e.table_id, e.line, v.variables
from experiment_entries e
join revisions v on v.id = e.revision_id
-- Left joins, so that the planner drops those that a query does not use.
left join article_entries a on a.id = v.article_id
left join article_records r on r.id = v.record_id
left join readings d on d.id = e.reading_id
left join (
    select distinct article_id, record_id from article_sources where rank = 1
) best on (best.article_id, best.record_id) = (v.article_id, v.record_id)
where not v.retired;
comment on column experiments.preferred is 'From a source that counts for its article, and no copy. Filter on it to count a paper once.';

create function scoped_texts(collection_ids bigint[])
returns table (record_id bigint, article_id bigint) language sql stable as $$
    select r.id, r.article_id from current_records r
    where r.text_hash is not null and ($1 is null or r.reading_id in (
        select reading_id from collection_readings where collection_id = any($1)
        union select id from readings where lab_wide))
$$;
comment on function scoped_texts is 'The records with text or features that came into these collections or into none; with null, all.';

create or replace function held_records(snapshot_id bigint, collection_ids bigint[])
returns table (record_id bigint, article_id bigint) language plpgsql stable rows 10000 as $$
begin
    if snapshot_id is not null then
        return query select unnest(s.record_ids), unnest(s.record_article_ids)
        from snapshot_entries s where s.id = snapshot_id;
    else
        return query select r.record_id, r.article_id from scoped_texts(collection_ids) r
        where r.article_id in (
            select e.article_id from experiments e
            where collection_ids is null or e.id in (
                select experiment_id from collection_members where collection_id = any(collection_ids)));
    end if;
end $$;

create or replace function snapshot_differences(first text, second text) returns table (
    change text, article_id bigint, experiment_id bigint, name text, field text, before jsonb, after jsonb
) language sql stable as $$
    with older as (select v.* from snapshot_revisions(first) held(id) join revisions v using (id)),
         newer as (select v.* from snapshot_revisions(second) held(id) join revisions v using (id))
    select case when o.id is null then 'added' when n.id is null then 'removed' else 'changed' end,
           coalesce(n.article_id, o.article_id), experiment_id, coalesce(n.name, o.name),
           d.field, d.before, d.after
    from older o full join newer n using (experiment_id)
    left join lateral (
        select * from revision_differences(o.id, n.id) where o.id <> n.id and field <> 'record_id'
    ) d on true
    where o.id is null or n.id is null or d.field is not null
    union all
    select case when bool_or(snapshot = second) then 'text added' else 'text removed' end,
           frozen_article_id, null, min(title), null, null, null
    from snapshot_texts
    where snapshot in (first, second) and first <> second
      and frozen_article_id in (select article_id from older intersect select article_id from newer)
    group by frozen_article_id, text_hash having count(distinct snapshot) = 1
    order by 2, 3, 5
$$;
