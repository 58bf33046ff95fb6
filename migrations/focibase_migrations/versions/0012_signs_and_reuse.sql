alter table jobs
    add column numbers_key text,
    add column numbers_from bigint,
    add column warnings_at_submit integer not null default 0;
create index ix_jobs_numbers_key on jobs (numbers_key);
comment on column jobs.fingerprint is 'A hash of all that decides its numbers and its warnings.';
comment on column jobs.numbers_key is 'A hash of all that decides its numbers.';
comment on column jobs.numbers_from is 'The job whose numbers it took over, if it computed none.';
comment on column jobs.warnings_at_submit is 'How many of the first warnings concern its snapshots.';

-- An excerpt is a revision that only snapshots hold. It has no place in the experiment's history.
alter table revisions
    alter column number drop not null,
    alter column change_id drop not null,
    add constraint revisions_excerpts_have_no_history check ((number is null) = (change_id is null));

create table revision_excerpts (
    excerpt_id bigint primary key references revisions,
    revision_id bigint not null references revisions,
    sign text not null check (sign in ('positive', 'negative'))
);
create index ix_revision_excerpts_revision_id on revision_excerpts (revision_id);
create trigger frozen before update or delete or truncate on revision_excerpts
    for each statement execute function refuse_change();
comment on table revision_excerpts is 'Copies of revisions with only the foci of one sign, for snapshots.';

create index revision_foci_negative on revision_foci (revision_id)
    where coalesce(sign = -1, statistic < 0, false);

create or replace view snapshot_experiments as
select s.name as snapshot, s.id as snapshot_id, v.experiment_id, v.name, v.sample_size, v.status,
       v.kind, v.focus_count, v.tasks, v.tags, v.subject_group_id, v.sample_size_origin,
       coalesce(a.merged_into, v.article_id) as article_id, v.article_id as frozen_article_id,
       coalesce(v.number, (select whole.number from revision_excerpts x
                           join revisions whole on whole.id = x.revision_id
                           where x.excerpt_id = v.id)) as revision,
       v.id as revision_id
from snapshot_entries s
cross join unnest(s.revision_ids) as held(id)
join revisions v on v.id = held.id
left join article_entries a on a.id = v.article_id;
