-- How much is in each collection?
select collection, count(distinct article_id) as articles, count(*) as experiments,
       sum(focus_count) as foci
from collection_experiments join experiments on id = experiment_id
group by collection order by collection

-- What became of my files?
select outcome, format, count(*) as files, sum(foci) as foci, min(message) as for_example
from inputs group by outcome, format order by files desc

-- Which tasks have the 17 independent samples that ALE needs?
select task, count(distinct subject_group_id) as samples
from snapshot_experiments, unnest(tasks) as task
where snapshot = 'wm-v1'
group by task having count(distinct subject_group_id) >= 17

-- How many foci were converted from Talairach?
select reported_space, count(*) as foci, count(*) filter (where outside_brain) as outside_brain
from snapshot_foci where snapshot = 'wm-v1' group by reported_space

-- Who reports a focus near my peak?
select a.label, a.pmid, n.name, round(n.distance::numeric, 1) as mm
from experiments_near('wm-v1', -44, 20, 30, 6) n join articles a on a.id = n.article_id
order by n.distance

-- What are the z values at my own list of points?
select m.job_id, p.place, map_value(m.id, p.x, p.y, p.z) as z
from (values ('left frontal', -44, 20, 30), ('occipital', 0, -88, 0)) as p(place, x, y, z)
cross join maps m
where m.name = 'z'

-- Which table rows or file lines are behind the largest cluster?
select experiment, share, x, y, z, source, source_table, line, source_text
from cluster_foci
where job_id = (select max(job_id) from clusters) and cluster = 1 and inside
order by share desc

-- Does one experiment carry a cluster?
select distinct on (job_id, cluster) job_id, cluster, c.robustness, experiment, share
from clusters c join contributions using (job_id, cluster)
order by job_id, cluster, share desc

-- Which tasks drive each cluster?
select c.job_id, c.cluster, task, sum(c.share) as share
from contributions c
join jobs j on j.id = c.job_id
join snapshot_experiments e using (snapshot_id, experiment_id)
cross join unnest(e.tasks) as task
group by 1, 2, 3 order by 1, 2, share desc

-- Which analyses found something within 10 mm of a point?
select s.kind, s.snapshot, p.job_id, p.cluster, p.x, p.y, p.z, p.peak_z
from peaks p join job_states s on s.id = p.job_id
where (p.x + 44) ^ 2 + (p.y - 20) ^ 2 + (p.z - 30) ^ 2 <= 10 ^ 2

-- What did my snapshot leave out, and why?
select stage, reason, articles, experiments from snapshot_inclusion where snapshot = 'wm-v1'

-- Who changed an experiment, and why?
select made_at, author, action, reason, field, before, after
from history where experiment_id = (select min(id) from experiments) order by change_id

-- Which results came from which version, and do any rest on a retracted paper?
select j.id, j.kind, j.engine_version, j.seed,
       (select count(*) from check_retracted r where j.id = any(r.job_ids)) as retracted
from jobs j where j.status = 'succeeded' and j.snapshot_id is not null
