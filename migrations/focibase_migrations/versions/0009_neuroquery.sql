create table neuroquery_vocabulary (
    job_id bigint not null references jobs on delete cascade,
    rank integer not null check (rank >= 1),
    term text not null,
    articles integer not null check (articles >= 1),
    idf double precision not null,
    energy double precision not null check (energy >= 0),
    selected boolean not null,
    penalty_weight double precision check (penalty_weight >= 1),
    peak_z double precision,
    x double precision,
    y double precision,
    z double precision,
    primary key (job_id, rank),
    constraint neuroquery_selected_has_map
        check (num_nonnulls(penalty_weight, peak_z, x, y, z) = 5 * selected::integer)
);
comment on table neuroquery_vocabulary is 'Every term that a NeuroQuery model recognises, the strongest first.';
comment on column neuroquery_vocabulary.energy is 'The squared norm of its smoothed z map in plain ridge, by which terms are selected.';
comment on column neuroquery_vocabulary.penalty_weight is 'Its penalty in the reweighted ridge, relative to the strongest term''s.';

create view neuroquery_terms as
select job_id, rank, term, articles, energy, penalty_weight, peak_z, x, y, z
from neuroquery_vocabulary where selected;
comment on view neuroquery_terms is 'The terms that have a map of their own in a NeuroQuery model, with its peak.';

create table neuroquery_held_out (
    job_id bigint not null references jobs on delete cascade,
    model text not null check (model in ('neuroquery', 'ridge')),
    article_id bigint not null references article_entries,
    fold integer not null check (fold >= 1),
    matching double precision not null check (matching between 0 and 1),
    matching_with_intercept double precision not null check (matching_with_intercept between 0 and 1),
    log_likelihood_gain double precision not null,
    primary key (job_id, model, article_id)
);
comment on table neuroquery_held_out is 'How well each held-out article was predicted by a model fitted without its fold.';
comment on column neuroquery_held_out.matching is 'The share of the fold''s other articles that its predicted map fits worse than its own foci.';
comment on column neuroquery_held_out.log_likelihood_gain is 'Over the mean density, in nats a focus.';

create view neuroquery_evaluation as
select job_id, model, count(*) as articles,
       avg(matching) as matching_accuracy,
       stddev(matching) / sqrt(count(*)) as matching_error,
       avg(matching_with_intercept) as matching_accuracy_with_intercept,
       avg(log_likelihood_gain) as log_likelihood_gain,
       stddev(log_likelihood_gain) / sqrt(count(*)) as log_likelihood_error
from neuroquery_held_out group by job_id, model;
comment on view neuroquery_evaluation is 'Mean scores on held-out articles, with their standard errors.';

create table predictions (
    job_id bigint primary key references jobs on delete cascade,
    model_job_id bigint not null,
    text text not null,
    support double precision not null,
    fit jsonb not null
);
comment on table predictions is 'The NeuroQuery predictions that were kept. Each has a map named z.';
comment on column predictions.model_job_id is 'The job that fitted the model. A prediction outlives it.';
comment on column predictions.support is 'How close the terms that carry the map are to the text, from 0 to 1.';
comment on column predictions.fit is 'The summary and provenance of the model''s job.';

create table prediction_terms (
    job_id bigint not null references jobs on delete cascade,
    rank integer not null check (rank >= 1),
    term text not null,
    occurrences integer not null check (occurrences >= 0),
    weight_in_query double precision not null,
    smoothed_weight double precision not null,
    weight_in_map double precision not null,
    closeness double precision not null,
    articles integer not null,
    primary key (job_id, rank)
);
comment on table prediction_terms is 'The terms of a prediction''s text, those related to it, and those that carry its map.';
comment on column prediction_terms.weight_in_map is 'Its share of the map: smoothed weight times the norm of its coefficients.';
comment on column prediction_terms.closeness is 'How much more often articles like the text use it than all do; 1 if the text has it.';

create table prediction_article_entries (
    job_id bigint not null references jobs on delete cascade,
    rank integer not null check (rank >= 1),
    article_id bigint not null references article_entries,
    similarity double precision not null,
    primary key (job_id, rank)
);
comment on table prediction_article_entries is 'Storage behind the prediction_articles view.';

create view prediction_articles as
select p.job_id, p.rank, a.id as article_id, a.pmid, a.label, a.title, a.retracted, p.similarity
from prediction_article_entries p
join article_entries frozen on frozen.id = p.article_id
join article_entries a on a.id = coalesce(frozen.merged_into, frozen.id);
comment on view prediction_articles is 'The articles most like a prediction''s text, by the cosine of their terms.';
