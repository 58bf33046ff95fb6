-- Evaluations of NeuroQuery, and GCLDA.

alter table neuroquery_held_out
    drop constraint neuroquery_held_out_model_check,
    add check (model in ('neuroquery', 'ridge', 'retrieval', 'gclda')),
    add recall_at_10 double precision check (recall_at_10 between 0 and 1),
    add recall_at_100 double precision check (recall_at_100 between 0 and 1);
comment on column neuroquery_held_out.recall_at_10 is 'The chance that its own foci rank in the top 10 of 1,000 articles of its fold, or of all if they are fewer.';
comment on column neuroquery_vocabulary.energy is 'The squared norm of its smoothed z map in plain ridge, by which terms are selected. For the variant retrieval, that of its coefficients.';

create or replace view neuroquery_evaluation as
select job_id, model, count(*) as articles,
       avg(matching) as matching_accuracy,
       stddev(matching) / sqrt(count(*)) as matching_error,
       avg(matching_with_intercept) as matching_accuracy_with_intercept,
       avg(log_likelihood_gain) as log_likelihood_gain,
       stddev(log_likelihood_gain) / sqrt(count(*)) as log_likelihood_error,
       avg(recall_at_10) as recall_at_10,
       stddev(recall_at_10) / sqrt(count(*)) as recall_error,
       avg(recall_at_100) as recall_at_100
from neuroquery_held_out group by job_id, model;

create table neuroquery_held_out_without (
    like neuroquery_held_out including constraints,
    primary key (job_id, model, article_id),
    foreign key (job_id) references jobs on delete cascade,
    foreign key (article_id) references article_entries
);
comment on table neuroquery_held_out_without is 'As neuroquery_held_out, after the terms of a word list were erased from the held-out texts.';
call seal_results('neuroquery_held_out_without');

create view neuroquery_evaluation_without as
select job_id, model, count(*) as articles,
       avg(matching) as matching_accuracy,
       stddev(matching) / sqrt(count(*)) as matching_error,
       avg(matching_with_intercept) as matching_accuracy_with_intercept,
       avg(log_likelihood_gain) as log_likelihood_gain,
       stddev(log_likelihood_gain) / sqrt(count(*)) as log_likelihood_error,
       avg(recall_at_10) as recall_at_10,
       stddev(recall_at_10) / sqrt(count(*)) as recall_error,
       avg(recall_at_100) as recall_at_100
from neuroquery_held_out_without group by job_id, model;
comment on view neuroquery_evaluation_without is 'Mean scores on held-out articles without the terms of a word list.';

create table neuroquery_pairs (
    job_id bigint not null references jobs on delete cascade,
    model text not null,
    pair integer not null check (pair >= 1),
    term text not null,
    other_term text not null,
    articles integer not null check (articles >= 1),
    training_articles integer not null,
    correlation double precision,
    correlation_of_mean double precision,
    correlation_of_differences double precision,
    matching_accuracy double precision not null,
    log_likelihood_gain double precision not null,
    primary key (job_id, model, pair)
);
comment on table neuroquery_pairs is 'Pairs of terms, each predicted by a fit that saw no article with both.';
comment on column neuroquery_pairs.correlation is 'Of the density predicted for the two terms with the mean density of the articles that have both.';
comment on column neuroquery_pairs.correlation_of_mean is 'What the training articles'' mean density reaches, with no text.';
comment on column neuroquery_pairs.correlation_of_differences is 'Of the predicted map without its intercept with what those articles add to that mean.';
call seal_results('neuroquery_pairs');

create table neuroquery_rare_terms (
    job_id bigint not null references jobs on delete cascade,
    model text not null,
    term text not null,
    articles integer not null check (articles >= 1),
    all_articles integer not null check (all_articles > articles),
    correlation double precision,
    primary key (job_id, model, term, articles)
);
comment on table neuroquery_rare_terms is 'How a term''s map, once the term is erased from all but some articles, correlates with its map from all.';
call seal_results('neuroquery_rare_terms');

create table neuroquery_agreement (
    job_id bigint not null references jobs on delete cascade,
    reference text not null check (reference in ('atlas', 'labelled_maps', 'reverse_inference')),
    model text not null,
    label text not null,
    recognised text[] not null,
    is_term boolean not null,
    voxels integer not null check (voxels >= 0),
    auc double precision check (auc between 0 and 1),
    primary key (job_id, reference, model, label)
);
comment on table neuroquery_agreement is 'How well the map predicted for a label picks out the 4 mm voxels of a reference map.';
comment on column neuroquery_agreement.is_term is 'Whether the whole label is one term of the model.';
comment on column neuroquery_agreement.auc is 'Area under the ROC curve. Null if no term was recognised, or the reference has none or all of the mask.';
call seal_results('neuroquery_agreement');

create table gclda_topics (
    job_id bigint not null references jobs on delete cascade,
    topic integer not null check (topic >= 1),
    map text not null,
    terms text[] not null,
    foci integer not null check (foci >= 0),
    words integer not null check (words >= 0),
    primary key (job_id, topic)
);
comment on table gclda_topics is 'The topics of a GCLDA model, by their number of foci, each with its five likeliest terms.';
call seal_results('gclda_topics');

create table topic_terms (
    job_id bigint not null,
    topic integer not null,
    rank integer not null check (rank >= 1),
    term text not null,
    probability double precision not null check (probability between 0 and 1),
    words integer not null check (words >= 1),
    primary key (job_id, topic, rank),
    foreign key (job_id, topic) references gclda_topics on delete cascade
);
comment on table topic_terms is 'Pr(term | topic) in a GCLDA model, for every term with an occurrence in the topic.';
call seal_results('topic_terms');

create table gclda_regions (
    job_id bigint not null,
    topic integer not null,
    region integer not null check (region >= 1),
    foci integer not null check (foci >= 0),
    share double precision not null check (share between 0 and 1),
    x double precision not null,
    y double precision not null,
    z double precision not null,
    sd_x double precision not null,
    sd_y double precision not null,
    sd_z double precision not null,
    primary key (job_id, topic, region),
    foreign key (job_id, topic) references gclda_topics on delete cascade
);
comment on table gclda_regions is 'The Gaussians of each GCLDA topic: centre and standard deviations in MNI mm.';
call seal_results('gclda_regions');

create table gclda_article_topics (
    job_id bigint not null references jobs on delete cascade,
    article_id bigint not null references article_entries,
    topic integer not null,
    foci integer not null check (foci >= 1),
    words integer not null check (words >= 0),
    primary key (job_id, article_id, topic)
);
comment on table gclda_article_topics is 'The GCLDA topics of each article''s foci, with how many of its foci and words each has.';
call seal_results('gclda_article_topics');

create table gclda_sweeps (
    job_id bigint not null references jobs on delete cascade,
    sweep integer not null check (sweep >= 1),
    of_foci double precision not null,
    of_words double precision not null,
    primary key (job_id, sweep)
);
comment on table gclda_sweeps is 'The mean log-likelihood of a focus and of a word, given their assignments, as the sampler went on.';
call seal_results('gclda_sweeps');

comment on table predictions is 'The predictions that were kept. Each has a map named z, or for GCLDA density.';
comment on view prediction_articles is 'The articles nearest to the text of a prediction, or to the map of a map-to-text job.';

create table prediction_topics (
    job_id bigint not null references jobs on delete cascade,
    rank integer not null check (rank >= 1),
    topic integer not null,
    weight double precision not null,
    terms text[] not null,
    primary key (job_id, rank)
);
comment on table prediction_topics is 'The weightiest GCLDA topics of a prediction''s text, or of the map of a map-to-text job.';
call seal_results('prediction_topics');

create table map_to_text (
    job_id bigint primary key references jobs on delete cascade,
    model_job_id bigint not null,
    fit jsonb not null
);
comment on table map_to_text is 'The model that each map-to-text job used: its job, which may be gone, and its summary and provenance.';
call seal_results('map_to_text');

create table map_to_text_terms (
    job_id bigint not null references jobs on delete cascade,
    rank integer not null check (rank >= 1),
    term text not null,
    weight double precision not null,
    articles integer not null,
    primary key (job_id, rank)
);
comment on table map_to_text_terms is 'The terms nearest to a map or to foci. The weight orders them, and is no test.';
call seal_results('map_to_text_terms');

create table topic_seed_foci (
    job_id bigint not null,
    k integer not null,
    component integer not null,
    basis text not null check (basis in ('top', 'all')),
    experiments integer not null check (experiments >= 0),
    foci integer not null check (foci >= experiments),
    x double precision,
    y double precision,
    z double precision,
    sd_x double precision,
    sd_y double precision,
    sd_z double precision,
    primary key (job_id, k, component, basis),
    foreign key (job_id, k, component) references components on delete cascade
);
comment on table topic_seed_foci is 'The mean and standard deviation, in MNI mm, of the foci inside the seed for each co-activation pattern.';
comment on column topic_seed_foci.basis is 'top: the three top experiments of each of its three top tasks. all: every experiment that loads most on it.';
call seal_results('topic_seed_foci');
