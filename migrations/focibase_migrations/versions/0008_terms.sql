create table vocabularies (
    name text primary key check (btrim(name) <> '' and name <> 'corpus'),
    content_hash text not null,
    terms integer not null check (terms >= 1),
    source text not null,
    author text not null,
    created_at timestamptz not null default now()
);
comment on table vocabularies is 'Word lists that users imported. Equal hashes mean equal terms.';

create table vocabulary_terms (
    vocabulary text not null references vocabularies on delete cascade,
    term text not null,
    synonyms text[] not null,
    primary key (vocabulary, term)
);
comment on table vocabulary_terms is 'The terms of each word list. A synonym counts as its term.';
create trigger frozen before update on vocabularies for each statement execute function refuse_change();
create trigger frozen before update on vocabulary_terms for each statement execute function refuse_change();

create table text_stems (
    record_id bigint not null references article_records,
    field text not null check (field in ('title', 'abstract', 'keywords', 'body')),
    words text not null,
    stems text not null,
    primary key (record_id, field)
);
comment on table text_stems is 'Each text, split and stemmed once for all vocabularies. Rows never change.';
comment on column text_stems.words is 'Parted by spaces. Linking words are joined to the next: "theory of_mind".';
comment on column text_stems.stems is 'One for each word. Those of stop words, numbers and punctuation start with "-".';
create trigger frozen before update or delete or truncate on text_stems
    for each statement execute function refuse_change();

create view text_terms as
select t.record_id, t.field, term.stems, term.spelling
from text_stems t
cross join unnest(
    string_to_array(t.stems, ' '), (string_to_array(t.stems, ' '))[2:],
    string_to_array(t.words, ' '), (string_to_array(t.words, ' '))[2:]
) as w(stem, next_stem, word, next_word)
cross join lateral (
    values (length(w.stem) > 1, w.stem collate "C", split_part(w.word, '_', -1) collate "C"),
           (w.next_stem not like '-%', w.stem || ' ' || w.next_stem,
            split_part(w.word, '_', -1) || ' ' || replace(w.next_word, '_', ' '))
) as term(eligible, stems, spelling)
where w.stem not like '-%' and term.eligible;
comment on view text_terms is 'Each occurrence of a one- or two-word term in the stemmed texts.';

create view record_fields as
select r.id as record_id, f.field, f.bytes, r.text_hash
from article_records r
cross join lateral (
    values ('title', octet_length(r.title)), ('abstract', octet_length(r.abstract)),
           ('keywords', octet_length(r.keywords)), ('body', octet_length(r.body))
) as f(field, bytes)
where f.bytes > 0;
comment on view record_fields is 'The fields of text that each record has.';

create or replace view term_features as
select r.article_id, t.term, v.value, s.vocabulary, s.field, s.value_kind, s.id as feature_set_id
from feature_rows f
join current_records r on r.id = f.record_id
join feature_sets s on s.id = f.feature_set_id
cross join unnest(f.term_numbers, f.term_values) as v(number, value)
join (
    select id, term, number from feature_sets, unnest(terms) with ordinality as u(term, number)
) t on t.id = f.feature_set_id and t.number = v.number
union all
select r.article_id, usual.term collate "default", max(t.value)::real, 'text', t.field, 'count', null
from (select record_id, field, stems, count(*) as value from text_terms group by 1, 2, 3) t
join current_records r on r.id = t.record_id
join (
    select stems, mode() within group (order by spelling) as term from text_terms group by 1
) usual using (stems)
group by r.article_id, usual.term, t.field;
comment on view term_features is 'One row for each term that an article has in a field: imported, or counted in its text.';
comment on column term_features.vocabulary is 'That of a release, or "text" for the one- and two-word terms of stemmed texts.';

create view imported_vocabularies as
select s.reading_id, s.vocabulary, s.value_kind, min(cardinality(s.terms)) as terms,
       array_agg(s.field order by s.field) as fields, array_agg(s.id order by s.field) as feature_set_ids,
       encode(sha256(string_agg(
           sha256(convert_to(to_jsonb(array[s.vocabulary, s.value_kind, s.field] || s.terms)::text, 'UTF8')),
           '' order by s.field collate "C")), 'hex') as signature
from feature_sets s
group by 1, 2, 3;
comment on view imported_vocabularies is 'The features of each release. Those of equal signature can serve together.';

create function held_records(snapshot_id bigint, collection_ids bigint[])
returns table (record_id bigint, article_id bigint) language plpgsql stable rows 10000 as $$
begin
    if snapshot_id is not null then
        return query select unnest(s.record_ids), unnest(s.record_article_ids)
        from snapshot_entries s where s.id = snapshot_id;
    else
        return query select r.id, r.article_id from current_records r
        where r.text_hash is not null and r.article_id in (
            select e.article_id from experiments e
            where collection_ids is null or e.id in (
                select experiment_id from collection_members where collection_id = any(collection_ids)));
    end if;
end $$;
comment on function held_records is 'The records with text or features that a snapshot pins; with none, those of some collections or of all.';

create function held_fields(snapshot_id bigint, collection_ids bigint[])
returns table (article_id bigint, field text, record_id bigint) language sql stable rows 20000 as $$
    select distinct on (h.article_id, f.field, f.text_hash) h.article_id, f.field, f.record_id
    from held_records($1, $2) h join record_fields f using (record_id)
    order by h.article_id, f.field, f.text_hash, f.record_id
$$;
comment on function held_fields is 'The fields of text that the held records give each article.';

-- A record with neither a title nor any value only pads a release's matrix.
create function held_imports(snapshot_id bigint, collection_ids bigint[], signature text)
returns table (article_id bigint, record_id bigint, feature_set_ids bigint[])
language sql stable rows 10000 set jit = off as $$
    with imported as materialized (select * from imported_vocabularies where signature = $3)
    select distinct on (h.article_id) h.article_id, h.record_id, v.feature_set_ids
    from held_records($1, $2) h
    join article_records r on r.id = h.record_id
    join imported v on v.reading_id = r.reading_id
    where r.title is not null or exists (
        select from feature_rows f
        where f.feature_set_id = any(v.feature_set_ids) and f.record_id = r.id and f.term_numbers <> '{}'
    )
    order by h.article_id, r.text_hash
$$;
comment on function held_imports is 'Which of the held records gives each article its imported features of one signature.';

-- Text covers an article only with an abstract or body, since releases have titles. Topics stand
-- in for terms only where they cover more than twice as many articles.
create function held_sources(snapshot_id bigint, collection_ids bigint[]) returns table (
    rank bigint, name text, value_kind text, fields text[], articles bigint, signature text
) language sql stable set jit = off set work_mem = '32MB' as $$
    with held as materialized (
        select h.article_id, r.reading_id,
               octet_length(r.abstract) > 0 or octet_length(r.body) > 0 as has_prose,
               coalesce(r.title, r.keywords, r.abstract, r.body) is not null as has_text
        from held_records($1, $2) h join article_records r on r.id = h.record_id
    ), imported as materialized (
        select * from imported_vocabularies where reading_id in (select reading_id from held)
    ), offered as (
        select v.vocabulary as name, v.value_kind, v.fields, c.articles, v.signature, v.terms,
               c.articles * case v.value_kind when 'weight' then 0.5 else 1 end as worth
        from (
            select vocabulary, value_kind, fields, signature, terms, array_agg(reading_id) as readings
            from imported group by 1, 2, 3, 4, 5
        ) v, lateral (
            select count(distinct article_id) as articles from held where reading_id = any(v.readings)
        ) c
        union all
        select 'text', 'count', array['title', 'abstract', 'keywords', 'body'],
               count(distinct article_id), null, 0, count(distinct article_id) filter (where has_prose)
        from held where has_text having count(*) > 0
    )
    select row_number() over (order by worth desc, value_kind, terms, signature collate "C"),
           name, value_kind, fields, articles, signature
    from offered order by 1
$$;
comment on function held_sources is 'Where the term features of the held records can come from, best first.';

create function feature_sources(snapshot text) returns table (
    rank bigint, name text, value_kind text, fields text[], articles bigint, signature text
) language plpgsql stable as $$
begin
    perform from snapshot_revisions(snapshot) limit 1;
    return query select h.* from snapshots s, held_sources(s.id, null) h where s.name = snapshot;
end $$;
comment on function feature_sources is 'Where a snapshot''s term features can come from. Rank 1 serves by default.';

create function term_counts_at(
    snapshot text, x double precision, y double precision, z double precision,
    radius double precision, features text, threshold double precision, min_articles integer
) returns table (term text, with_term bigint, active_with_term bigint, articles bigint, active bigint)
language plpgsql stable set jit = off set work_mem = '64MB' as $$
declare
    held bigint := (select id from snapshot_entries where name = snapshot);
    short_fields text[] := array['title', 'abstract', 'keywords'];
    source record;
    with_foci bigint[];
    near bigint[];
begin
    if (abs(x) + abs(y) + abs(z) + radius < 'infinity' and radius >= 0) is not true then
        raise exception 'terms_at takes a point and a radius of 0 or more, in mm, not (%, %, %) and %',
            x, y, z, radius using errcode = 'invalid_parameter_value';
    end if;
    select * into source from feature_sources(snapshot) s
    where features is null or s.name = features order by s.rank limit 1;
    if not found or source.fields = '{body}' then
        raise exception 'the snapshot "%" has no %', snapshot,
            coalesce('features "' || features || '" of titles or abstracts', 'text or term features')
            using errcode = 'no_data_found', hint = 'feature_sources(snapshot) lists what it has.';
    end if;
    select array_agg(v.article_id), array_agg(v.article_id) filter (where v.id in (
        select f.revision_id from revision_foci f
        where f.x between $2 - radius - 1e-6 and $2 + radius + 1e-6
          and f.y between $3 - radius - 1e-6 and $3 + radius + 1e-6
          and f.z between $4 - radius - 1e-6 and $4 + radius + 1e-6
          and (f.x - $2) ^ 2 + (f.y - $3) ^ 2 + (f.z - $4) ^ 2 <= radius ^ 2))
    into with_foci, near
    from snapshot_revisions(snapshot) as r(id) join revisions v using (id) where v.focus_count > 0;

    if source.signature is not null then
        return query
        with served as materialized (
            select i.record_id, i.feature_set_ids, i.article_id in (select unnest(near)) as is_near
            from held_imports(held, null, source.signature) i
            where i.article_id in (select unnest(with_foci))
        ), sets as materialized (
            select array_agg(s.id) as ids from feature_sets s
            where s.field = any(short_fields) or (s.field <> 'body' and not source.fields && short_fields)
        ), counts as (
            select t.number, count(*) as having_it, count(*) filter (where s.is_near) as near_it
            from served s, sets, lateral (
                select distinct v.number from (
                    select unnest(f.term_numbers) as number, unnest(f.term_values) as value
                    from feature_rows f
                    where f.feature_set_id = any(s.feature_set_ids) and f.record_id = s.record_id
                      and f.feature_set_id + 0 = any(sets.ids)
                ) v where v.value > threshold::real
            ) t
            group by 1 having count(*) >= min_articles
        )
        select t.name, c.having_it, c.near_it, (select count(*) from served),
               (select count(*) from served where is_near)
        from counts c join unnest((
            select terms from feature_sets where id = (select feature_set_ids[1] from served limit 1)
        )) with ordinality as t(name, number) using (number);
        return;
    end if;

    if exists (
        select from held_fields(held, null) h left join text_stems t using (record_id, field)
        where h.field <> 'body' and t.record_id is null
    ) then
        raise exception 'some texts of the snapshot "%" are not stemmed yet', snapshot
            using errcode = 'object_not_in_prerequisite_state',
                  hint = 'Run `focibase run features --set features=text` on it once.';
    end if;
    return query
    with served as materialized (
        select h.*, h.article_id in (select unnest(near)) as is_near from held_fields(held, null) h
        where h.field <> 'body' and h.article_id in (select unnest(with_foci))
    )
    select (mode() within group (order by t.spelling)) collate "default", count(distinct s.article_id),
           count(distinct s.article_id) filter (where s.is_near),
           (select count(distinct article_id) from served),
           (select count(distinct article_id) from served where is_near)
    from served s join text_terms t using (record_id, field)
    group by t.stems having count(distinct s.article_id) >= min_articles;
end $$;
comment on function term_counts_at is 'The counts of articles behind terms_at.';

create function checked_prior(prior double precision, empirical double precision)
returns double precision language plpgsql immutable as $$
begin
    if prior <= 0 or prior >= 1 then
        raise exception 'the prior is %; give one above 0 and below 1, or null for the empirical one', prior
            using errcode = 'invalid_parameter_value';
    end if;
    return coalesce(prior, empirical);
end $$;
comment on function checked_prior is 'The prior of terms_at, or else the empirical one.';

create function terms_at(
    snapshot text, x double precision, y double precision, z double precision,
    radius double precision default 10, min_articles integer default 15,
    prior double precision default 0.5, features text default null,
    threshold double precision default 0.001
) returns table (
    term text, with_term bigint, active_with_term bigint, without_term bigint,
    active_without_term bigint, posterior double precision, z double precision
) language sql stable as $$
    select c.term, c.with_term, c.active_with_term, c.articles - c.with_term,
           c.active - c.active_with_term,
           coalesce(p.given_term * p.belief
                    / nullif(p.given_term * p.belief + p.given_no_term * (1 - p.belief), 0), 0),
           coalesce((c.active_with_term * c.articles - c.active * c.with_term) / nullif(sqrt(
               c.active::float8 * (c.articles - c.active) * c.with_term * (c.articles - c.with_term)
               / c.articles), 0), 0)
    from term_counts_at($1, $2, $3, $4, $5, $8, $9, $6) c, lateral (
        select c.active_with_term::float8 / c.with_term as given_term,
               (c.active - c.active_with_term)::float8 / (c.articles - c.with_term) as given_no_term,
               checked_prior($7, c.with_term::float8 / c.articles) as belief
    ) p
    where c.with_term < c.articles
    order by 7 desc, c.term collate "C"
$$;
comment on function terms_at is 'Each term''s counts of articles, posterior and association z at an MNI point, best first. A null prior is the empirical one.';

create table snapshot_arrays (
    snapshot_id bigint not null references snapshot_entries on delete cascade,
    name text not null,
    arrays bytea not null,
    primary key (snapshot_id, name)
);
alter table snapshot_arrays alter arrays set storage external;
comment on table snapshot_arrays is 'What workers derived from a snapshot and keep for later jobs, as .npz. Rows may be deleted.';

create table counted_terms (
    job_id bigint not null references jobs on delete cascade,
    number integer not null check (number >= 1),
    term text not null,
    articles integer not null,
    idf double precision not null,
    primary key (job_id, number)
);
comment on table counted_terms is 'The vocabulary of a features job, the most common term first.';

create table counted_rows (
    job_id bigint not null references jobs on delete cascade,
    article_id bigint not null,
    field text not null,
    term_numbers integer[] not null,
    term_values real[] not null,
    tfidf real[] not null,
    primary key (job_id, article_id, field)
);
comment on table counted_rows is 'Storage behind the counted_features view.';

create view counted_features as
select r.job_id, coalesce(a.merged_into, a.id) as article_id, t.term, r.field, v.value, v.tfidf
from counted_rows r
join article_entries a on a.id = r.article_id
cross join unnest(r.term_numbers, r.term_values, r.tfidf) as v(number, value, tfidf)
join counted_terms t on (t.job_id, t.number) = (r.job_id, v.number);
comment on view counted_features is 'What a features job found in each field of each article.';
comment on column counted_features.tfidf is 'Of the whole article, so the same in each of its fields.';

create table inferred_terms (
    job_id bigint not null references jobs on delete cascade,
    position integer not null check (position >= 1),
    term text not null,
    with_term integer not null check (with_term >= 1),
    without_term integer not null check (without_term >= 1),
    left_out integer not null,
    prior double precision not null,
    voxels integer not null,
    x double precision not null,
    y double precision not null,
    z double precision not null,
    peak_z double precision not null,
    posterior double precision not null,
    read_as text not null,
    article_ids bigint[] not null,
    primary key (job_id, position)
);
comment on table inferred_terms is 'Each term of a reverse inference: its articles, and its highest association z at x, y, z.';
comment on column inferred_terms.left_out is 'Articles without text, which are in neither group.';
comment on column inferred_terms.voxels is 'Those with a positive association that passes the false discovery rate.';

create table inferred_clusters (
    job_id bigint not null,
    position integer not null,
    cluster integer not null check (cluster >= 1),
    term text not null,
    voxels integer not null check (voxels >= 1),
    x double precision not null,
    y double precision not null,
    z double precision not null,
    peak_z double precision not null,
    posterior double precision not null,
    active_with_term integer not null,
    active_without_term integer not null,
    primary key (job_id, position, cluster),
    foreign key (job_id, position) references inferred_terms on delete cascade
);
comment on table inferred_clusters is 'Where each term''s positive association passes the false discovery rate, largest first, with the values at the peak.';

create view inferred_articles as
select t.job_id, t.term, coalesce(a.merged_into, a.id) as article_id
from inferred_terms t cross join unnest(t.article_ids) as held(id)
join article_entries a on a.id = held.id;
comment on view inferred_articles is 'The articles that a reverse inference counted as having each term.';

create table decoded_peaks (
    job_id bigint not null references jobs on delete cascade,
    peak integer not null check (peak >= 1),
    cluster integer not null check (cluster >= 1),
    cluster_mm3 double precision not null,
    x double precision not null,
    y double precision not null,
    z double precision not null,
    peak_z double precision not null,
    terms text[] not null,
    primary key (job_id, peak)
);
comment on table decoded_peaks is 'The local maxima of a decoded image, each with its own best terms.';

create table decoded_terms (
    job_id bigint not null references jobs on delete cascade,
    rank integer not null check (rank >= 1),
    term text not null,
    score double precision not null,
    posterior double precision,
    z double precision,
    q double precision,
    with_term integer not null,
    active_with_term integer,
    peak integer,
    primary key (job_id, rank)
);
comment on table decoded_terms is 'Every term of a decoding, best first.';
comment on column decoded_terms.score is 'z for a point or region; the evidence score or Pearson''s r for an image.';
comment on column decoded_terms.z is 'The association z; for peaks, its weighted mean around the peak.';
comment on column decoded_terms.q is 'The false discovery rate over all terms, from Fisher''s exact test.';

create view decoded_top_terms as
select t.* from decoded_terms t join jobs j on j.id = t.job_id
where t.rank <= coalesce((j.summary ->> 'top')::integer, t.rank);
comment on view decoded_top_terms is 'The terms that a decoding reports: for the peaks of an image, the best eight or three.';
