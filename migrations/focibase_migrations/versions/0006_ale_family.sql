create table atlases (
    name text primary key check (btrim(name) <> ''),
    content_hash text not null,
    source text not null,
    author text not null,
    created_at timestamptz not null default now()
);
comment on table atlases is 'Label images that users registered, for naming clusters and seeding MACM.';
comment on column atlases.content_hash is 'Of the image and the names of its regions.';

create table atlas_images (
    atlas text primary key references atlases on delete cascade,
    arrays bytea not null
);
comment on table atlas_images is 'Each atlas''s labels and affine, as plain arrays in .npz form.';

create table atlas_regions (
    atlas text not null references atlases on delete cascade,
    label integer not null check (label >= 1),
    region text not null,
    primary key (atlas, label)
);
comment on table atlas_regions is 'The name of each value in an atlas''s image.';

create trigger frozen before update on atlases for each statement execute function refuse_change();
create trigger frozen before update on atlas_images for each statement execute function refuse_change();
create trigger frozen before update on atlas_regions for each statement execute function refuse_change();

alter table clusters
    add column peak_density double precision,
    add column peak_difference double precision,
    add column region text,
    add column robustness double precision check (robustness between 0 and 1);
comment on column clusters.peak_z is 'In a comparison, positive favours the job''s snapshot and negative the other.';
comment on column clusters.p_fwe is 'Corrected for family-wise error; null under FDR.';
comment on column clusters.region is 'The region of the job''s atlas at the peak.';
comment on column clusters.robustness is 'The fraction of subject groups that the cluster survives without.';

alter table peaks
    add column peak_density double precision,
    add column peak_difference double precision,
    add column region text;

create table cluster_regions (
    job_id bigint not null,
    cluster integer not null,
    rank integer not null check (rank >= 1),
    label integer not null check (label >= 0),
    region text,
    voxels integer not null check (voxels >= 1),
    share double precision not null check (share > 0 and share <= 1),
    primary key (job_id, cluster, rank),
    foreign key (job_id, cluster) references clusters on delete cascade
);
comment on table cluster_regions is 'The atlas regions that each cluster covers, largest part first. Label 0 is the part in none.';

create table leave_one_out (
    job_id bigint not null,
    cluster integer not null,
    experiment_id bigint not null references experiment_entries,
    experiment text not null,
    voxels integer not null check (voxels >= 0),
    survives boolean not null,
    primary key (job_id, cluster, experiment_id),
    foreign key (job_id, cluster) references clusters on delete cascade
);
comment on table leave_one_out is 'What remains of each cluster without an experiment and all others on its subjects.';

create table seed_experiments (
    job_id bigint not null references jobs on delete cascade,
    experiment_id bigint not null references experiment_entries,
    revision_id bigint not null references revisions,
    experiment text not null,
    foci_in_seed integer not null check (foci_in_seed >= 1),
    primary key (job_id, experiment_id)
);
comment on table seed_experiments is 'The experiments that a MACM job analysed: those with a focus in its seed.';
