create table fail_safe (
    job_id bigint not null,
    cluster integer not null,
    fail_safe_n integer not null,
    mean double precision not null,
    sd double precision,
    lowest integer not null check (lowest >= 0),
    highest integer not null,
    sets_at_limit integer not null check (sets_at_limit >= 0),
    primary key (job_id, cluster),
    foreign key (job_id, cluster) references clusters on delete cascade,
    check (fail_safe_n between lowest and highest)
);
comment on table fail_safe is 'How many noise experiments each cluster survives, over the noise sets of an ale-fail-safe job.';
comment on column fail_safe.fail_safe_n is 'The median of the noise sets, rounded down.';
comment on column fail_safe.sets_at_limit is 'The noise sets that ran out before the cluster was lost. They count as their length.';

create table fail_safe_sets (
    job_id bigint not null,
    cluster integer not null,
    noise_set integer not null check (noise_set >= 1),
    survived integer not null,
    peak_survived integer not null,
    primary key (job_id, cluster, noise_set),
    foreign key (job_id, cluster) references clusters on delete cascade,
    check (peak_survived between 0 and survived)
);
comment on table fail_safe_sets is 'The noise experiments of each set that were added before a cluster, and its peak, was first lost.';

create table cluster_stability (
    job_id bigint not null,
    cluster integer not null,
    probability double precision not null check (probability between 0 and 1),
    peak_probability double precision not null check (peak_probability between 0 and 1),
    mean_probability double precision not null check (mean_probability between 0 and 1),
    primary key (job_id, cluster),
    foreign key (job_id, cluster) references clusters on delete cascade
);
comment on table cluster_stability is 'How often each cluster of the whole sample recurs in the subsamples of an ale-subsample job.';
comment on column cluster_stability.probability is 'The share of subsamples in which any of its voxels is significant.';
comment on column cluster_stability.mean_probability is 'The mean of the map probability over its voxels.';

create table moderator_values (
    job_id bigint not null references jobs on delete cascade,
    experiment_id bigint not null references experiment_entries,
    revision_id bigint not null references revisions,
    experiment text not null,
    value double precision,
    category text,
    stratum integer not null check (stratum >= 1),
    primary key (job_id, experiment_id),
    check ((value is null) <> (category is null))
);
comment on table moderator_values is 'Each experiment''s value or category in an ale-moderator job.';
comment on column moderator_values.stratum is 'Subject groups were compared within strata that are alike in foci and sample size.';

create table moderator_activations (
    job_id bigint not null,
    cluster integer not null,
    experiment_id bigint not null references experiment_entries,
    experiment text not null,
    activation double precision not null check (activation >= 0),
    primary key (job_id, cluster, experiment_id),
    foreign key (job_id, cluster) references clusters on delete cascade
);
comment on table moderator_activations is 'The modelled activation of each experiment''s subject group, averaged over each cluster of an ale-moderator job.';

create table group_selection (
    job_id bigint not null references jobs on delete cascade,
    k integer not null check (k >= 1),
    chosen boolean not null,
    silhouette double precision not null,
    null_mean double precision not null,
    null_sd double precision not null,
    p_fwe double precision check (p_fwe > 0 and p_fwe <= 1),
    calinski_harabasz double precision,
    stability double precision not null check (stability between 0 and 1),
    smallest_group integer not null check (smallest_group >= 1),
    primary key (job_id, k)
);
comment on table group_selection is 'How well the experiments of an ale-clustering job fall into each number of groups, K.';
comment on column group_selection.null_mean is 'The silhouette to expect when the foci are dealt out among the experiments at random.';
comment on column group_selection.p_fwe is 'Of the silhouette, corrected for trying every K.';

create table groupings (
    job_id bigint not null,
    k integer not null,
    experiment_id bigint not null references experiment_entries,
    revision_id bigint not null references revisions,
    experiment text not null,
    "group" integer not null,
    silhouette double precision not null,
    stability double precision check (stability between 0 and 1),
    primary key (job_id, k, experiment_id),
    foreign key (job_id, k) references group_selection on delete cascade,
    check ("group" between 1 and k)
);
comment on table groupings is 'Each experiment''s group at every K. The largest group is number 1.';
comment on column groupings.stability is 'The mean Jaccard overlap of its group with its group in subsamples.';

create view memberships as
select job_id, k, g.experiment_id, g.revision_id, g.experiment, g."group", g.silhouette, g.stability
from groupings g join group_selection s using (job_id, k)
where s.chosen;
comment on view memberships is 'Each experiment''s group at the K that its ale-clustering job chose.';

create table group_clusters (
    job_id bigint not null references jobs on delete cascade,
    "group" integer not null check ("group" >= 1),
    cluster integer not null check (cluster >= 1),
    voxels integer not null check (voxels >= 1),
    volume_mm3 double precision not null,
    p_fwe double precision not null check (p_fwe > 0 and p_fwe <= 1),
    x double precision not null,
    y double precision not null,
    z double precision not null,
    peak_ale double precision not null,
    peak_z double precision not null,
    region text,
    centre_x double precision not null,
    centre_y double precision not null,
    centre_z double precision not null,
    primary key (job_id, "group", cluster)
);
comment on table group_clusters is 'The clusters in the ALE of each group of experiments.';
comment on column group_clusters.p_fwe is 'Too small, as the same foci formed the groups. It describes, and does not test.';

call seal_results('fail_safe');
call seal_results('fail_safe_sets');
call seal_results('cluster_stability');
call seal_results('moderator_values');
call seal_results('moderator_activations');
call seal_results('group_selection');
call seal_results('groupings');
call seal_results('group_clusters');
