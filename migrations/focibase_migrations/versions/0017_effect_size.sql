create table effect_size_studies (
    job_id bigint not null references jobs on delete cascade,
    experiment_id bigint not null references experiment_entries,
    revision_id bigint not null references revisions,
    experiment text not null,
    sample integer not null check (sample >= 1),
    n1 integer not null check (n1 >= 1),
    n2 integer check (n2 >= 1),
    threshold_g double precision not null check (threshold_g > 0),
    foci integer not null check (foci >= 0),
    unknown_heights integer not null check (unknown_heights between 0 and foci),
    primary key (job_id, experiment_id)
);
comment on table effect_size_studies is 'How an effect-size analysis read each experiment.';
comment on column effect_size_studies.sample is 'Experiments on the same people share this number, and count as one.';

create table peak_estimates (
    job_id bigint not null,
    cluster integer not null,
    rank integer not null,
    g double precision not null,
    g_low double precision not null,
    g_high double precision not null,
    p_fwe double precision not null check (p_fwe > 0 and p_fwe <= 1),
    tau2 double precision not null check (tau2 >= 0),
    i2 double precision not null check (i2 between 0 and 1),
    bias_slope double precision,
    bias_z double precision,
    bias_p double precision check (bias_p between 0 and 1),
    robustness double precision not null check (robustness between 0 and 1),
    primary key (job_id, cluster, rank),
    foreign key (job_id, cluster, rank) references peaks on delete cascade
);
comment on table peak_estimates is 'Hedges'' g at each peak of an effect-size analysis, with its 95% interval, heterogeneity and bias test.';
comment on column peak_estimates.bias_slope is 'Of g on its standard error. Null if all samples are of one size.';
comment on column peak_estimates.robustness is 'The share of samples without which the peak still passes the threshold.';

create view effect_size_peaks as
select job_id, cluster, rank, p.x, p.y, p.z, p.peak_z, p.region, e.g, e.g_low, e.g_high, e.p_fwe,
       e.tau2, e.i2, e.bias_slope, e.bias_z, e.bias_p, e.robustness
from peaks p join peak_estimates e using (job_id, cluster, rank);
comment on view effect_size_peaks is 'The peaks of effect-size analyses, with their estimates.';

create view effect_size_clusters as
select job_id, cluster, c.voxels, c.volume_mm3, c.p_fwe, c.x, c.y, c.z, c.peak_z, c.region, e.g,
       e.i2, c.centre_x, c.centre_y, c.centre_z
from clusters c join peak_estimates e using (job_id, cluster) where e.rank = 1;
comment on view effect_size_clusters is 'The clusters of effect-size analyses, with g and I² at each one''s peak.';

create table peak_effects (
    job_id bigint not null,
    cluster integer not null,
    rank integer not null,
    sample integer not null check (sample >= 1),
    experiment_id bigint not null references experiment_entries,
    revision_id bigint not null references revisions,
    experiment text not null,
    lower double precision not null,
    upper double precision not null,
    g double precision not null,
    se double precision not null check (se > 0),
    null_se double precision not null check (null_se > 0),
    weight double precision not null check (weight between 0 and 1),
    g_without double precision not null,
    z_without double precision not null,
    survives_without boolean not null,
    primary key (job_id, cluster, rank, sample),
    foreign key (job_id, cluster, rank) references peaks on delete cascade
);
comment on table peak_effects is 'Each sample''s bounds and imputed g at each peak, and the mean without it. A sample is named by one of its experiments.';
comment on column peak_effects.null_se is 'The standard error of a zero effect, which depends on the group sizes alone.';

create table moderator_terms (
    job_id bigint not null references jobs on delete cascade,
    number integer not null check (number >= 1),
    term text not null,
    moderator text not null,
    category text,
    reference text,
    samples integer not null,
    clusters integer not null check (clusters >= 0),
    p_fwe double precision not null check (p_fwe > 0 and p_fwe <= 1),
    primary key (job_id, number)
);
comment on table moderator_terms is 'The terms of an effect-size regression: a numeric moderator, or a category against its reference.';
comment on column moderator_terms.p_fwe is 'The smallest corrected p of any voxel.';

create table moderator_peaks (
    job_id bigint not null,
    number integer not null,
    cluster integer not null check (cluster >= 1),
    term text not null,
    voxels integer not null check (voxels >= 1),
    volume_mm3 double precision not null,
    p_fwe double precision not null check (p_fwe > 0 and p_fwe <= 1),
    x double precision not null,
    y double precision not null,
    z double precision not null,
    slope double precision not null,
    peak_z double precision not null,
    region text,
    primary key (job_id, number, cluster),
    foreign key (job_id, number) references moderator_terms on delete cascade
);
comment on table moderator_peaks is 'The clusters in which g varies with a term, each with its peak. The slope is in g for each unit of the term.';

create table moderator_effects (
    job_id bigint not null,
    number integer not null,
    cluster integer not null,
    sample integer not null check (sample >= 1),
    term text not null,
    value double precision not null,
    lower double precision not null,
    upper double precision not null,
    g double precision not null,
    weight double precision not null check (weight between 0 and 1),
    primary key (job_id, number, cluster, sample),
    foreign key (job_id, number, cluster) references moderator_peaks on delete cascade
);
comment on table moderator_effects is 'Each sample''s value of the term, bounds and imputed g, at each row of moderator_peaks.';

call seal_results('effect_size_studies');
call seal_results('peak_estimates');
call seal_results('peak_effects');
call seal_results('moderator_terms');
call seal_results('moderator_peaks');
call seal_results('moderator_effects');
