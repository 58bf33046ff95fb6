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
comment on view record_fields is 'The fields of text that each record has. Of an article''s records, the longest serves.';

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
select p.article_id, usual.term collate "default", count(*)::real, 'text', p.field, 'count', null
from (
    select distinct on (r.article_id, f.field) r.article_id, f.field, f.record_id
    from current_records r join record_fields f on f.record_id = r.id
    order by r.article_id, f.field, f.bytes desc, f.text_hash
) p
join text_terms t using (record_id, field)
join (
    select stems, mode() within group (order by spelling) as term from text_terms group by 1
) usual using (stems)
group by p.article_id, usual.term, p.field;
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

create function snapshot_records(snapshot_id bigint) returns table (record_id bigint, article_id bigint)
language sql stable rows 10000 as $$
    select held.* from snapshot_entries s, unnest(s.record_ids, s.record_article_ids) as held
    where s.id = $1
$$;
comment on function snapshot_records is 'The records whose text and features a snapshot pins, with their frozen articles.';

create function snapshot_fields(snapshot_id bigint) returns table (article_id bigint, field text, record_id bigint)
language sql stable rows 20000 as $$
    select distinct on (h.article_id, f.field) h.article_id, f.field, f.record_id
    from snapshot_records($1) h join record_fields f using (record_id)
    order by h.article_id, f.field, f.bytes desc, f.text_hash
$$;
comment on function snapshot_fields is 'The record that gives each article of a snapshot each field of text.';

-- A record with neither a title nor any value only pads a release's matrix.
create function snapshot_imports(snapshot_id bigint, signature text)
returns table (article_id bigint, record_id bigint, feature_set_ids bigint[])
language sql stable rows 10000 as $$
    with imported as materialized (select * from imported_vocabularies where signature = $2)
    select distinct on (h.article_id) h.article_id, h.record_id, v.feature_set_ids
    from snapshot_records($1) h
    join article_records r on r.id = h.record_id
    join imported v on v.reading_id = r.reading_id
    where r.title is not null or exists (
        select from feature_rows f
        where f.feature_set_id = any(v.feature_set_ids) and f.record_id = r.id and f.term_numbers <> '{}'
    )
    order by h.article_id, r.text_hash
$$;
comment on function snapshot_imports is 'The record that gives each article of a snapshot its imported features of one signature.';

-- Text covers an article only with an abstract or body, since releases have titles. Topics stand
-- in for terms only where they cover more than twice as many articles.
create function feature_sources(snapshot text) returns table (
    rank bigint, name text, value_kind text, fields text[], articles bigint, signature text
) language sql stable set jit = off set work_mem = '32MB' as $$
    with held as materialized (
        select h.article_id, r.reading_id,
               octet_length(r.abstract) > 0 or octet_length(r.body) > 0 as has_prose,
               coalesce(r.title, r.keywords, r.abstract, r.body) is not null as has_text
        from snapshot_records((select id from snapshot_entries where name = $1)) h
        join article_records r on r.id = h.record_id
    ), imported as materialized (
        select * from imported_vocabularies where reading_id in (select reading_id from held)
    ), coverage as (
        select v.signature, count(distinct h.article_id) as articles
        from held h join imported v using (reading_id) group by v.signature collate "C", v.signature
    ), offered as (
        select distinct v.vocabulary as name, v.value_kind, v.fields, c.articles, v.signature, v.terms,
               c.articles * case v.value_kind when 'weight' then 0.5 else 1 end as worth
        from coverage c join imported v using (signature)
        union all
        select 'text', 'count', array['title', 'abstract', 'keywords', 'body'],
               count(distinct article_id), null, 0, count(distinct article_id) filter (where has_prose)
        from held where has_text having count(*) > 0
    )
    select row_number() over (order by worth desc, value_kind, terms, signature collate "C"),
           name, value_kind, fields, articles, signature
    from offered
    where (select count(*) from (select from snapshot_revisions($1) limit 1) known) > 0
    order by 1
$$;
comment on function feature_sources is 'Where a snapshot''s term features can come from. Rank 1 serves by default.';
