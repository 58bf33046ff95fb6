create view review_queue as
select * from (
    select e.id as experiment_id, e.table_id, e.article_id, e.article, e.name, e.focus_count,
           e.confidence, e.reasons, e.revision
    from experiments e
    where e.status = 'unreviewed' and e.preferred
    union all
    select null, t.id, r.article_id, a.label, t.label, 0, t.confidence, t.reasons, null
    from source_tables t
    join current_records r on r.id = t.record_id
    join article_entries a on a.id = r.article_id
    where (t.kind = 'image' or t.confidence < 0.8)
      and not exists (select from experiment_entries e where e.table_id = t.id)
      and (select reviewed from table_reviews w where w.table_id = t.id
           order by change_id desc limit 1) is not true
) waiting
order by coalesce(confidence, case when reasons <> '{}' or experiment_id is null then 0.5 else 1 end),
         article_id, table_id, experiment_id;
comment on view review_queue is 'Unreviewed experiments, and doubtful tables that gave none, worst first.';

create aggregate joined_words(tsvector) (sfunc = tsvector_concat, stype = tsvector, initcond = '');
comment on aggregate joined_words(tsvector) is 'The words of several texts as one.';

create function revision_fields(revision_id bigint) returns table (field text, value jsonb)
language sql stable as $$
    select f.key, nullif(f.value, 'null')
    from revisions v, jsonb_each(to_jsonb(v) - array[
        'id', 'experiment_id', 'number', 'change_id', 'sample_size_evidence', 'confidence',
        'reasons', 'repeated', 'curated', 'unknown_space_count', 'outside_brain_count',
        'foci_hash', 'content_hash', 'focus_count'
    ]) f
    where v.id = $1
$$;
comment on function revision_fields is 'What a curator can change in a revision, besides its foci.';

create function revision_focus_texts(revision_id bigint)
returns table (number integer, focus text, occurrence bigint) language sql stable as $$
    select position, focus, row_number() over (partition by focus order by position)
    from revision_foci,
         concat_ws(' ', format('(%s, %s, %s)', reported_x, reported_y, reported_z), reported_space,
                   region, coalesce(statistic_kind, 'statistic') || '=' || statistic,
                   'size=' || cluster_size, 'sign=' || sign) as focus
    where revision_id = $1
$$;
comment on function revision_focus_texts is 'Each focus of a revision as one line of text.';

-- Foci are paired by content first, so that removing one does not show all after it as changed.
create function revision_differences(old_id bigint, new_id bigint)
returns table (field text, before jsonb, after jsonb) language sql stable as $$
    with paired as (
        select o.number as old_number, n.number as new_number, focus
        from revision_focus_texts(old_id) o
        full join revision_focus_texts(new_id) n using (focus, occurrence)
    ), unpaired as (
        select coalesce(o.old_number, n.new_number) as number, o.focus as before, n.focus as after
        from (select * from paired where new_number is null) o
        full join (select * from paired where old_number is null) n on n.new_number = o.old_number
    )
    select field, o.value, n.value
    from revision_fields(old_id) o join revision_fields(new_id) n using (field)
    where o.value is distinct from n.value
    union all
    select 'focus ' || number, to_jsonb(before), to_jsonb(after) from unpaired
    union all
    select 'order of foci', null, null
    where exists (select from paired where old_number <> new_number)
      and not exists (select from unpaired)
$$;
comment on function revision_differences is 'The fields and foci in which two revisions differ.';

create function snapshot_differences(first text, second text) returns table (
    change text, article_id bigint, experiment_id bigint, name text, field text, before jsonb, after jsonb
) language sql stable as $$
    with older as (select v.* from snapshot_revisions(first) held(id) join revisions v using (id)),
         newer as (select v.* from snapshot_revisions(second) held(id) join revisions v using (id))
    select case when o.id is null then 'added' when n.id is null then 'removed' else 'changed' end,
           coalesce(n.article_id, o.article_id), experiment_id, coalesce(n.name, o.name),
           d.field, d.before, d.after
    from older o full join newer n using (experiment_id)
    left join lateral (select * from revision_differences(o.id, n.id) where o.id <> n.id) d on true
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
comment on function snapshot_differences is 'What the second snapshot adds to, removes from and changes in the first.';

create view history as
select c.id as change_id, c.made_at, c.author, c.action, c.reason, c.reverts, touched.*
from changes c
cross join lateral (
    select v.article_id, v.experiment_id, v.number as revision, coalesce(d.field, 'created') as field,
           d.before,
           case when v.number = 1 then to_jsonb(format('%s (%s foci)', v.name, v.focus_count))
                else d.after end as after
    from revisions v
    left join revisions earlier on (earlier.experiment_id, earlier.number) = (v.experiment_id, v.number - 1)
    left join lateral (
        select * from revision_differences(earlier.id, v.id) where earlier.id is not null
    ) d on true
    where v.change_id = c.id and (v.number = 1 or d.field is not null)
    union all
    select a.article_id, null, null, f.key, a.before -> f.key, f.value
    from article_edits a, jsonb_each(a.after) f
    where a.change_id = c.id
    union all
    select r.article_id, null, null, t.label || ' reviewed', to_jsonb(not w.reviewed), to_jsonb(w.reviewed)
    from table_reviews w
    join source_tables t on t.id = w.table_id
    join article_records r on r.id = t.record_id
    where w.change_id = c.id
) touched;
comment on view history is 'One row for each field that a change altered, with who, when and why.';

-- The checks look at what a snapshot of everything would hold.
create view checked_experiments as
select e.id as experiment_id, e.article_id, e.article, e.name, e.revision_id
from experiments e
where e.preferred and e.status <> 'excluded' and e.kind = 'results';
comment on view checked_experiments is 'The experiments that the check_ views look at.';

create view check_missing_sample_size as
select c.experiment_id, c.article_id, c.article, c.name
from checked_experiments c join revisions v on v.id = c.revision_id
where v.sample_size is null;
comment on view check_missing_sample_size is 'Experiments that ALE cannot weigh.';

create view check_unknown_space as
select c.experiment_id, c.article_id, c.article, c.name, v.unknown_space_count as foci
from checked_experiments c join revisions v on v.id = c.revision_id
where v.unknown_space_count > 0;
comment on view check_unknown_space is 'Experiments with foci that are analysed as MNI for want of a space.';

create view check_outside_brain as
select c.experiment_id, c.article_id, c.article, c.name, f.position, f.reported_x, f.reported_y,
       f.reported_z, f.reported_space, f.implausible, f.line
from checked_experiments c join revision_foci f on f.revision_id = c.revision_id
where f.outside_brain;
comment on view check_outside_brain is 'Foci outside the default mask.';

create view check_duplicates as
select experiment_id, article_id, article, name, foci, same_foci_as
from (
    select c.*, v.focus_count as foci, min(c.experiment_id) over (partition by v.foci_hash) as same_foci_as
    from checked_experiments c join revisions v on v.id = c.revision_id
    where v.focus_count > 0
) grouped
where experiment_id <> same_foci_as;
comment on view check_duplicates is 'Experiments with the same foci as an earlier one, under any name.';

create view check_retracted as
select a.id as article_id, a.label as article, a.pmid, a.title,
       array_remove(array_agg(distinct s.snapshot), null) as snapshots,
       array_remove(array_agg(distinct j.job_id), null) as job_ids
from articles a
left join snapshot_experiments s on s.article_id = a.id
left join job_snapshots j on j.snapshot_id = s.snapshot_id
where a.retracted
group by 1, 2, 3, 4;
comment on view check_retracted is 'Retracted articles, with the snapshots and jobs that hold them.';
