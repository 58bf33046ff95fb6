create table mixtures (
    job_id bigint not null references jobs on delete cascade,
    k integer not null check (k >= 1),
    bic double precision not null,
    log_likelihood double precision not null,
    regions integer not null check (regions between 0 and k),
    times_found integer not null check (times_found >= 1),
    converged boolean not null,
    fit_key text not null,
    weights double precision[] not null check (cardinality(weights) = k),
    means double precision[] not null check (cardinality(means) = 3 * k),
    covariances double precision[] not null check (cardinality(covariances) = 9 * k),
    primary key (job_id, k)
);
-- Serves the search for mixtures that need not be fitted again.
create index mixtures_fit_key on mixtures (fit_key, k);
comment on table mixtures is 'PaMiNI''s likeliest mixture of k Gaussians. A job that fails after fitting keeps these for the next.';
comment on column mixtures.regions is 'How many of its Gaussians are neither noise nor collapsed.';
comment on column mixtures.times_found is 'The restarts that came within 1 of this log-likelihood.';
comment on column mixtures.fit_key is 'A hash of the foci, seed, restarts, tolerance, min_sd and engine version.';

create table gaussians (
    job_id bigint not null references jobs on delete cascade,
    gaussian integer not null check (gaussian >= 1),
    role text not null check (role in ('region', 'noise', 'collapsed')),
    region integer check (region >= 1),
    x double precision not null,
    y double precision not null,
    z double precision not null,
    sd_x double precision not null,
    sd_y double precision not null,
    sd_z double precision not null,
    weight double precision not null,
    foci integer not null,
    experiments integer not null,
    name text,
    primary key (job_id, gaussian),
    unique (job_id, region),
    constraint gaussians_region_has_number check ((role = 'region') = (region is not null))
);
comment on table gaussians is 'The mixture that a PaMiNI job used, heaviest Gaussian first, in MNI mm.';
comment on column gaussians.foci is 'The foci assigned to it, which only a region has.';

create view regions as
select job_id, region, x, y, z, sd_x, sd_y, sd_z, weight, foci, experiments, name, gaussian
from gaussians where region is not null;
comment on view regions is 'PaMiNI''s regions, the most often active first. x, y, z is the centre, in MNI mm.';
comment on column regions.name is 'The atlas''s name for the centre, if the job had an atlas.';

create table experiment_regions (
    job_id bigint not null references jobs on delete cascade,
    experiment_id bigint not null references experiment_entries,
    revision_id bigint not null references revisions,
    experiment text not null,
    region_numbers bigint[] not null,
    primary key (job_id, experiment_id)
);
comment on table experiment_regions is 'Each experiment of a PaMiNI job, with the regions in which it has a focus.';

create table assigned_foci (
    job_id bigint not null,
    experiment_id bigint not null,
    position integer not null,
    gaussian integer not null,
    posterior double precision not null check (posterior between 0 and 1),
    region integer,
    primary key (job_id, experiment_id, position),
    foreign key (job_id, experiment_id) references experiment_regions on delete cascade
);
comment on table assigned_foci is 'Storage behind the assignments view.';

create view assignments as
select e.job_id, e.experiment_id, f.position, f.x, f.y, f.z, a.gaussian, a.posterior, a.region,
       e.revision_id
from experiment_regions e
join revision_foci f using (revision_id)
left join assigned_foci a
    on (a.job_id, a.experiment_id, a.position) = (e.job_id, e.experiment_id, f.position);
comment on view assignments is 'Each focus of a PaMiNI job, its likeliest Gaussian, and its region if it has one.';
comment on column assignments.gaussian is 'Null for a focus that was left out.';

create table patterns (
    job_id bigint not null references jobs on delete cascade,
    pattern integer not null check (pattern >= 1),
    regions text not null,
    size integer not null,
    support integer not null check (support >= 1),
    closedness integer not null check (closedness between 0 and support),
    expected_support double precision not null,
    null_support double precision,
    p double precision check (p > 0 and p <= 1),
    p_fwe double precision check (p_fwe >= p and p_fwe <= 1),
    region_numbers bigint[] not null check (cardinality(region_numbers) = size),
    primary key (job_id, pattern)
);
comment on table patterns is 'PaMiNI''s frequent sets of regions, the most supported first.';
comment on column patterns.regions is 'As 1,3,4. region_numbers has the same as an array.';
comment on column patterns.support is 'The experiments with a focus in each of its regions.';
comment on column patterns.closedness is 'The least support that is lost by adding one more region.';
comment on column patterns.expected_support is 'If each region were active independently, at its own rate.';
comment on column patterns.null_support is 'The mean over permutations that keep all totals. Null for one region, as are p and p_fwe.';

create view pattern_experiments as
select p.job_id, p.pattern, p.regions, e.experiment_id, e.experiment, e.revision_id
from patterns p
join experiment_regions e on e.job_id = p.job_id and e.region_numbers @> p.region_numbers;
comment on view pattern_experiments is 'The experiments that support each pattern.';
