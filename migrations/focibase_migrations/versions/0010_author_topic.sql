create table model_selection (
    job_id bigint not null references jobs on delete cascade,
    k integer not null check (k >= 1),
    bic double precision not null,
    best boolean not null,
    support double precision not null check (support between 0 and 1),
    log_likelihood double precision not null,
    resels double precision not null check (resels > 0),
    bound double precision not null,
    solutions integer not null check (solutions >= 1),
    perplexity_cvb double precision,
    perplexity_em double precision,
    primary key (job_id, k)
);
comment on table model_selection is 'The reported fit of an author-topic job at each number of components, K.';
comment on column model_selection.bic is 'Higher is better.';
comment on column model_selection.support is 'How often this K has the highest BIC if one restart is drawn for each K.';
comment on column model_selection.resels is 'The free parameters that BIC counts for all K maps.';
comment on column model_selection.bound is 'The variational lower bound; under EM, the log posterior up to a constant.';
comment on column model_selection.perplexity_cvb is 'Held out, over all folds; null without cross-validation. Lower is better.';

create table components (
    job_id bigint not null,
    k integer not null,
    component integer not null check (component between 1 and k),
    map text not null,
    share double precision not null check (share between 0 and 1),
    x double precision not null,
    y double precision not null,
    z double precision not null,
    reproducibility double precision check (reproducibility between -1 and 1),
    primary key (job_id, k, component),
    foreign key (job_id, k) references model_selection on delete cascade
);
comment on table components is 'The components or co-activation patterns of author-topic jobs, with their peaks in MNI mm.';
comment on column components.map is 'The name in maps of Pr(voxel | component).';
comment on column components.share is 'Of all activated voxels, the part that it explains.';
comment on column components.reproducibility is 'Its mean correlation with its match in the other restarts; null if there are none.';

create table task_loadings (
    job_id bigint not null,
    k integer not null,
    component integer not null,
    task text not null,
    probability double precision not null check (probability between 0 and 1),
    lowest double precision not null,
    highest double precision not null,
    fragile boolean,
    experiments integer not null check (experiments >= 1),
    rank integer not null check (rank >= 1),
    primary key (job_id, k, component, rank),
    unique (job_id, k, component, task),
    foreign key (job_id, k, component) references components on delete cascade
);
comment on table task_loadings is 'Pr(component | task), with its lowest and highest value over restarts. Rank 1 is a component''s top task.';
comment on column task_loadings.fragile is 'Whether over a tenth of restarts put it more than 0.1 away; null after a single random start.';

create table experiment_loadings (
    job_id bigint not null,
    k integer not null,
    component integer not null,
    experiment_id bigint not null references experiment_entries,
    revision_id bigint not null references revisions,
    experiment text not null,
    probability double precision not null check (probability between 0 and 1),
    lowest double precision not null,
    highest double precision not null,
    fragile boolean,
    rank integer not null check (rank >= 1),
    primary key (job_id, k, component, rank),
    foreign key (job_id, k, component) references components on delete cascade
);
comment on table experiment_loadings is 'Pr(pattern | experiment) in co-activation mode. The other columns are as in task_loadings.';

create table topic_solutions (
    job_id bigint not null,
    k integer not null,
    solution integer not null check (solution >= 1),
    reported boolean not null,
    restarts integer not null check (restarts >= 1),
    bound double precision not null,
    bic double precision not null,
    correlation double precision not null check (correlation between -1 and 1),
    primary key (job_id, k, solution),
    foreign key (job_id, k) references model_selection on delete cascade
);
comment on table topic_solutions is 'The distinct solutions that the restarts of an author-topic job found, best bound first. The figures are those of the reported restart, or else of the solution''s best.';
comment on column topic_solutions.correlation is 'The mean correlation of its components with the reported ones.';

create table topic_solution_loadings (
    job_id bigint not null,
    k integer not null,
    solution integer not null,
    component integer not null check (component between 1 and k),
    task text not null,
    probability double precision not null check (probability between 0 and 1),
    primary key (job_id, k, solution, component, task),
    foreign key (job_id, k, solution) references topic_solutions on delete cascade
);
comment on table topic_solution_loadings is 'Pr(component | task) in the reported solution and the ten best, with components matched to the reported ones.';

create table topic_restarts (
    job_id bigint not null,
    k integer not null,
    restart integer not null check (restart >= 1),
    solution integer not null,
    reported boolean not null,
    bound double precision not null,
    bic double precision not null,
    sweeps integer not null check (sweeps >= 1),
    converged boolean not null,
    primary key (job_id, k, restart),
    foreign key (job_id, k, solution) references topic_solutions on delete cascade
);
comment on table topic_restarts is 'Every restart of an author-topic job, and the solution that it reached.';

create table topic_perplexity (
    job_id bigint not null,
    k integer not null,
    algorithm text not null check (algorithm in ('cvb', 'em')),
    fold integer not null check (fold >= 1),
    activations bigint not null check (activations >= 0),
    perplexity double precision check (perplexity > 0),
    converged boolean not null,
    primary key (job_id, k, algorithm, fold),
    foreign key (job_id, k) references model_selection on delete cascade
);
comment on table topic_perplexity is 'The perplexity of each fold''s held-out activations. A uniform guess scores the size of the mask.';

create table topic_experiments (
    job_id bigint not null references jobs on delete cascade,
    experiment_id bigint not null references experiment_entries,
    revision_id bigint not null references revisions,
    experiment text not null,
    activations integer not null check (activations >= 1),
    primary key (job_id, experiment_id)
);
comment on table topic_experiments is 'The experiments that an author-topic job fitted, and how many voxels each activates.';
