create table fetch_items (
    job_id bigint not null references jobs on delete cascade,
    position integer not null,
    requested text not null,
    pmid text,
    pmcid text,
    doi text,
    awaits text check (awaits in ('conversion', 'lookup', 'pubmed', 'routing', 'pmc', 'elsevier')),
    tries integer not null default 0,
    outcome text check (outcome in
        ('withheld', 'failed', 'no coordinates', 'with coordinates', 'metadata only', 'repeated')),
    message text,
    reading_id bigint references readings,
    primary key (job_id, position),
    -- Forbids counting a hit twice when slices of a search overlap.
    unique (job_id, requested),
    constraint fetch_items_wait_or_end check ((awaits is null) = (outcome is not null)),
    constraint fetch_items_loss_has_cause
        check (outcome not in ('withheld', 'failed') or message is not null)
);
comment on table fetch_items is 'Storage behind the fetched_articles view, and how far a fetch has come.';
comment on column fetch_items.tries is 'Requests of the stage that it awaits that did not bring it.';
comment on column fetch_items.reading_id is 'Of its full text, or else of its metadata.';

create view fetched_articles as
select i.job_id, i.position, i.requested,
       coalesce(i.outcome, case when j.finished_at is null then 'pending' else 'not fetched' end)
           as outcome,
       i.message, i.pmid, i.pmcid, i.doi, r.article_id, r.title, d.format, d.experiments, d.foci,
       d.source_id
from fetch_items i
join jobs j on j.id = i.job_id
left join readings d on d.id = i.reading_id
left join article_records r on r.reading_id = i.reading_id and r.position = 1;
comment on view fetched_articles is 'What became of each hit or identifier of a fetch, and why.';
comment on column fetched_articles.format is 'Of the best that was got: jats (from PMC), elsevier or pubmed.';

create view fetch_funnel as
select a.job_id, s.position, s.outcome, count(*) filter (
           where a.outcome = s.outcome or (s.outcome = 'matched' and a.outcome <> 'repeated')
       ) as articles
from (select j.id as job_id, f.outcome
      from jobs j left join fetched_articles f on f.job_id = j.id
      where j.kind = 'fetch' and j.spec ->> 'release' is null) a,
     unnest(array['matched', 'withheld', 'failed', 'no coordinates', 'with coordinates',
                  'metadata only', 'pending', 'not fetched']) with ordinality as s(outcome, position)
group by 1, 2, 3
having s.position <= 5 or bool_or(a.outcome = s.outcome);
comment on view fetch_funnel is 'The articles of a fetch by outcome, also while it runs. The rows after matched add up to it.';

create table service_turns (
    service text primary key,
    next_at timestamptz not null default now(),
    answered_at timestamptz,
    silent_since timestamptz,
    paused_until timestamptz,
    pause_cause text
);
comment on table service_turns is 'When an outside service may next be asked, by any worker.';
