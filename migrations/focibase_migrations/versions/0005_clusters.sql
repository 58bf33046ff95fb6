create table clusters (
    job_id bigint not null references jobs on delete cascade,
    cluster integer not null check (cluster >= 1),
    voxels integer not null check (voxels >= 1),
    volume_mm3 double precision not null,
    p_fwe double precision check (p_fwe > 0 and p_fwe <= 1),
    x double precision not null,
    y double precision not null,
    z double precision not null,
    peak_ale double precision,
    peak_z double precision not null,
    centre_x double precision not null,
    centre_y double precision not null,
    centre_z double precision not null,
    primary key (job_id, cluster)
);
comment on table clusters is 'The clusters that survived correction, largest first. x, y, z is the peak, in MNI mm.';

create table peaks (
    job_id bigint not null,
    cluster integer not null,
    rank integer not null check (rank >= 1),
    x double precision not null,
    y double precision not null,
    z double precision not null,
    peak_ale double precision,
    peak_z double precision not null,
    primary key (job_id, cluster, rank),
    foreign key (job_id, cluster) references clusters on delete cascade
);
comment on table peaks is 'The local maxima of each cluster, highest first.';

create table contributions (
    job_id bigint not null,
    cluster integer not null,
    experiment_id bigint not null references experiment_entries,
    revision_id bigint not null references revisions,
    experiment text not null,
    share double precision not null check (share between 0 and 1),
    foci_inside integer not null check (foci_inside >= 0),
    primary key (job_id, cluster, experiment_id),
    foreign key (job_id, cluster) references clusters on delete cascade
);
comment on table contributions is 'Each experiment''s share of a cluster. A cluster''s shares sum to 1.';

create view cluster_foci as
select c.job_id, c.cluster, c.experiment_id, c.experiment, c.share, f.position, f.x, f.y, f.z,
       map_value(m.id, f.x, f.y, f.z) is not distinct from c.cluster as inside,
       f.reported_x, f.reported_y, f.reported_z, f.reported_space,
       o.source, o.source_table, o.line, o.source_text, c.revision_id
from contributions c
join revision_foci f using (revision_id)
join focus_origins o using (revision_id, position)
left join maps m on m.job_id = c.job_id and m.name = 'cluster_labels';
comment on view cluster_foci is 'From a cluster to its experiments, their foci as analysed, and the rows they came from.';
comment on column cluster_foci.inside is 'The focus lies in this cluster.';
