-- Revisions never change, so neither do these counts. Counting a whole release at each submit
-- would take as long as a quick job on it.
create function count_revisions(ids bigint[]) returns jsonb
language sql stable set jit = off set work_mem = '32MB' as $$
    with held as materialized (
        select id, experiment_id, article_id, content_hash, sample_size_origin, status, confidence,
               focus_count, unknown_space_count, outside_brain_count, foci_hash, subject_group_id,
               tasks, record_id
        from revisions join unnest(ids) as listed(id) using (id)
    )
    select to_jsonb(counts) from (
        select count(*) filter (where sample_size_origin is null) as without_size,
               sum(unknown_space_count) as unknown_space,
               sum(outside_brain_count) as outside,
               count(*) filter (where focus_count = 0) as without_foci,
               count(*) filter (where status = 'unreviewed') as unreviewed,
               -- The review_queue view has the same limit.
               count(*) filter (where status = 'unreviewed' and confidence < 0.8) as doubtful,
               (select count(*) from (select distinct foci_hash, subject_group_id from held
                                      where focus_count > 0) pairs)
               - (select count(*) from (select distinct foci_hash from held
                                        where focus_count > 0) sets) as duplicates,
               count(*) filter (where 'simulated' = any(tasks)) as simulated,
               sum(focus_count) as foci,
               (select count(distinct reading_id) > 1 and bool_or(origin = 'curated')
                from article_records where id in (select record_id from held)) as several_files,
               (select count(*) from revision_foci
                where coalesce(sign = -1, statistic < 0, false)
                  and revision_id in (select id from held)) as negative,
               md5(string_agg(
                   concat_ws(' ', experiment_id, article_id, content_hash,
                             nullif(sample_size_origin = 'extracted', false)),
                   ',' order by experiment_id
               )) as digest
        from held
    ) counts
$$;
comment on function count_revisions is 'What the warnings about a snapshot of these revisions are made from.';

alter table snapshot_entries add column counts jsonb;
comment on column snapshot_entries.counts is 'What count_revisions gives for its revisions.';
alter table snapshot_entries disable trigger frozen;
update snapshot_entries set counts = count_revisions(revision_ids);
alter table snapshot_entries enable trigger frozen;
alter table snapshot_entries alter column counts set not null;

create function count_snapshot() returns trigger language plpgsql as $$
begin
    new.counts := count_revisions(new.revision_ids);
    return new;
end $$;
create trigger tally before insert on snapshot_entries for each row execute function count_snapshot();
