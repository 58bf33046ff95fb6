alter table article_records
    add column is_supplement boolean not null default false,
    add column groups jsonb not null default '[]',
    add column threshold jsonb;
comment on column article_records.is_supplement is 'Its tables count beside those of the article itself.';
comment on column article_records.groups is 'Each scanned group that the text names: name, size and evidence.';
comment on column article_records.threshold is 'The statistical threshold that the text states, with its evidence.';

alter table source_tables add column places jsonb not null default '[]';
comment on column source_tables.places is 'In a PDF, each row as [page, degrees turned, left, top, right, bottom], in points.';

create view article_groups as
select r.article_id, r.id as record_id, r.source_id, g.name, g.size, g.evidence
from current_records r join article_records stated using (id)
cross join jsonb_to_recordset(stated.groups) as g(name text, size integer, evidence text);
comment on view article_groups is 'The scanned groups of each article, as rules found them in each of its texts.';

create view article_thresholds as
select r.article_id, r.id as record_id, r.source_id, t.*
from current_records r join article_records stated using (id)
cross join jsonb_to_record(stated.threshold) as t(
    voxel_p float8, voxel_z float8, voxel_t float8, cluster_p float8, cluster_voxels integer,
    correction text, evidence text)
where stated.threshold is not null;
comment on view article_thresholds is 'The statistical threshold of each article, as rules found it in each of its texts.';

create or replace view focus_origins as
select f.revision_id, f.position, s.name as source, t.label as source_table, f.line,
       coalesce(f.line_text, (
           select string_agg(cell, ' | ' order by number)
           from jsonb_array_elements_text(t.cells -> (f.line - 1)) with ordinality as c(cell, number)
       )) as source_text,
       cast(t.places -> (f.line - 1) -> 0 as integer) as page,
       jsonb_path_query_array(t.places -> (f.line - 1), '$[2 to 5]') as box
from revision_foci f
left join sources s on s.id = f.source_id
left join source_tables t on t.id = f.table_id;
comment on column focus_origins.box is 'Of its row in a PDF: left, top, right and bottom, in points from the top left of the page as it is read.';

create function repeats_records(record_id bigint, others bigint[]) returns boolean
language sql stable strict as $$
    with points as (
        select v.record_id = $1 as is_own, f.reported_x, f.reported_y, f.reported_z
        from article_records r
        join revisions v on (v.article_id, v.record_id) = (r.article_id, r.id) and not v.retired
        join experiment_entries e on e.revision_id = v.id
        join revision_foci f on f.revision_id = v.id
        where r.id = any($2 || $1)
    )
    select 2 * count(*) filter (where is_shared) > count(*)
    from (select not bool_and(is_own) as is_shared from points
          group by reported_x, reported_y, reported_z having bool_or(is_own)) own
$$;
comment on function repeats_records is 'Whether most of a record''s foci are in these others.';

-- A lab's coordinate files about one article share a rank, unless a curator has chosen one of them.
-- A supplement shares the first, unless a coordinate file has it or its foci count already.
create or replace view article_sources as
select article_id, record_id, source_id, source, format, origin, experiments, foci,
       case when not is_supplement then rank
            when bool_or(rank = 1 and adds_up) over paper or repeats_records(
                record_id,
                array_agg(record_id) filter (where rank = 1 or is_supplement) over (
                    paper order by rank, record_id rows unbounded preceding exclude current row)
            ) then greatest(rank, 2)
            else 1 end as rank,
       is_supplement
from (
    select *, dense_rank() over (
               partition by article_id
               order by is_supplement, chosen desc,
                   case when adds_up then peers_curated else curated end desc,
                   adds_up desc, case when not adds_up then precedence end,
                   case when not adds_up then foci end desc, case when not adds_up then sha256 end,
                   case when not adds_up then position end, case when not adds_up then record_id end
           ) as rank
    from (
        select c.*, d.source_id, s.name as source, d.format, r.origin, s.sha256, r.position,
               o.adds_up, o.chosen, r.is_supplement and not o.chosen as is_supplement,
               bool_or(c.curated and o.adds_up) over (partition by c.article_id) as peers_curated,
               coalesce(array_position(array['extracted', 'html', 'pdf', 'docx', 'neuroquery', 'neurosynth'],
                                       case when r.origin = 'extracted' then d.format else r.origin end),
                        1) as precedence
        from (
            select v.article_id, v.record_id, bool_or(v.curated) as curated,
                   count(*) as experiments, sum(v.focus_count) as foci
            from experiment_entries e join revisions v on v.id = e.revision_id
            where not v.retired
            group by 1, 2
        ) c
        join article_entries a on a.id = c.article_id
        join article_records r on r.id = c.record_id
        cross join lateral (select r.origin in ('curator', 'curated') as adds_up,
                                   c.record_id is not distinct from a.chosen_record_id as chosen) o
        left join readings d on d.id = r.reading_id
        left join sources s on s.id = d.source_id
    ) sources
) ranked
window paper as (partition by article_id);
