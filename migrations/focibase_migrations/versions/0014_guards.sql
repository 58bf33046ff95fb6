-- The owner can switch any trigger off, and restores backups, so most guards let it pass.
create function is_owner() returns boolean language sql stable set search_path from current as $$
    select pg_has_role(session_user, relowner, 'member') from pg_class where oid = 'lab'::regclass
$$;
comment on function is_owner is 'Whether this login owns the lab.';

create function may_run_jobs() returns boolean language sql stable set search_path from current as $$
    select has_table_privilege(session_user, 'maps', 'insert')
$$;
comment on function may_run_jobs is 'Whether this login is a worker or the owner.';

create function refuse(cause text) returns void language plpgsql as $$
begin
    raise exception '%', cause using errcode = 'insufficient_privilege';
end $$;

-- Who did it -----------------------------------------------------------------------------------

create function stamp_login() returns trigger language plpgsql set search_path from current as $$
begin
    if not is_owner() then
        new.login := session_user;
    end if;
    return new;
end $$;

do $$
declare
    authored text;
begin
    foreach authored in array array['changes', 'jobs', 'snapshot_entries', 'atlases', 'vocabularies'] loop
        execute format('alter table %I add column login text', authored);
        execute format('alter table %I alter column login set default session_user', authored);
        execute format('comment on column %I.login is %L', authored,
                       'The database login behind the author. Null for rows of focibase 0.1.');
        execute format('create trigger login before insert on %I
                        for each row execute function stamp_login()', authored);
    end loop;
end $$;

-- A worker changes the corpus only for a job that brings files in, and in the name of that job.
create function open_change() returns trigger language plpgsql set search_path from current as $$
declare
    job jobs;
    is_intake boolean := new.action in ('ingest', 'match articles', 'borrow space');
begin
    select * into job from jobs
    where id = nullif(current_setting('focibase.job', true), '')::bigint
      and kind in ('ingest', 'fetch') and status = 'running' and may_run_jobs();
    if found and is_intake then
        new.author := job.author;
        new.login := job.login;
    elsif not is_owner() and (is_intake or may_run_jobs()) then
        perform refuse('workers store files for a running job, and curators make all other changes');
    end if;
    if not is_owner() then
        new.made_at := now();
    end if;
    return new;
end $$;
create trigger open before insert on changes for each row execute function open_change();

create index changes_made_at on changes (made_at);
create view open_changes as
select id, action from changes where made_at = now();
comment on view open_changes is 'The changes of the present transaction.';

create or replace view snapshots as
select id, name, content_hash, articles, experiments, foci, created_at, author, selection, login
from snapshot_entries;

-- Nothing changes in the corpus without its history.

create function require_open_change() returns trigger language plpgsql set search_path from current as $$
begin
    if not is_owner() and not exists (select from open_changes) then
        perform refuse(tg_table_name || ' changes only together with its history');
    end if;
    return null;
end $$;
create trigger in_a_change before insert or update of superseded on readings
    for each statement execute function require_open_change();
create trigger in_a_change before insert or update on experiment_entries
    for each statement execute function require_open_change();

create function require_own_change() returns trigger language plpgsql set search_path from current as $$
begin
    if not is_owner() and exists (
        select from added where change_id is not null and change_id not in (select id from open_changes)
    ) then
        perform refuse('nothing is added to an earlier change');
    end if;
    return null;
end $$;
create trigger own_change after insert on revisions
    referencing new table as added for each statement execute function require_own_change();
create trigger own_change after insert on article_edits
    referencing new table as added for each statement execute function require_own_change();
create trigger own_change after insert on table_reviews
    referencing new table as added for each statement execute function require_own_change();

-- An experiment is pointed at its next revision first, and the revision is written after that.
create function require_new_revision() returns trigger language plpgsql set search_path from current as $$
begin
    if not is_owner() and exists (
        select from moved join earlier using (id) join revisions v on v.id = moved.revision_id
        where moved.revision_id <> earlier.revision_id
    ) then
        perform refuse('an experiment moves only to a new revision');
    end if;
    return null;
end $$;
create trigger new_revision after update on experiment_entries
    referencing old table as earlier new table as moved
    for each statement execute function require_new_revision();

create function require_next_number() returns trigger language plpgsql set search_path from current as $$
begin
    if not is_owner() and exists (
        select from added a
        where case when a.number is null
                   then exists (select from experiment_entries where revision_id = a.id)
                   else a.number > 1 and not exists (
                       select from revisions where (experiment_id, number) = (a.experiment_id, a.number - 1)) end
    ) then
        perform refuse('the revisions of an experiment follow one another');
    end if;
    return null;
end $$;
create trigger next_number after insert on revisions
    referencing new table as added for each statement execute function require_next_number();

-- An ingest may fill in what an article lacks. All else needs a true row in article_edits.
create function require_article_edit() returns trigger language plpgsql set search_path from current as $$
declare
    is_ingest boolean := exists (select from open_changes where action = 'ingest');
begin
    if not is_owner() and exists (
        select from jsonb_each(to_jsonb(old)) was
        join jsonb_each((select to_jsonb(a) from article_entries a where id = new.id)) now using (key)
        where was.value <> now.value
          and not (is_ingest and (was.value in ('null', '[]', 'false', '""') or key = 'release_doi'))
          and not (select coalesce(bool_or(after -> key = now.value)
                                   and (was.value = 'null' or bool_or(before -> key = was.value)), false)
                   from article_edits
                   where article_id = new.id and change_id in (select id from open_changes))
    ) then
        perform refuse('an article changes only together with its history');
    end if;
    return null;
end $$;
create constraint trigger with_history after update on article_entries deferrable initially deferred
    for each row execute function require_article_edit();

create function require_record_edit() returns trigger language plpgsql set search_path from current as $$
begin
    if not is_owner() and not exists (
        select from article_edits
        where article_id = new.article_id and change_id in (select id from open_changes)
          and after -> 'record_ids' @> to_jsonb(new.id)
    ) then
        perform refuse('a source moves to another article only together with its history');
    end if;
    return null;
end $$;
create constraint trigger with_history after update on article_records deferrable initially deferred
    for each row when (old.article_id <> new.article_id) execute function require_record_edit();

-- A finished job never changes.

create function guard_job() returns trigger language plpgsql set search_path from current as $$
begin
    if tg_op = 'INSERT' then
        if not is_owner() and (new.status <> 'queued' or new.numbers_from is not null) then
            perform refuse('a new job is queued');
        end if;
    elsif old.finished_at is not null then
        perform refuse('a finished job never changes');
    elsif new.status <> 'cancelled' and not may_run_jobs() then
        perform refuse('only a worker runs a job');
    end if;
    return new;
end $$;
create trigger guard before insert or update on jobs for each row execute function guard_job();

create function guard_step() returns trigger language plpgsql set search_path from current as $$
begin
    if not may_run_jobs() and (
        (new.name, new.stage, new.status) <> ('plan', 0, 'pending')
        or exists (select from steps where job_id = new.job_id)
    ) then
        perform refuse('only a worker adds steps to a job');
    end if;
    return new;
end $$;
create trigger guard before insert on steps for each row execute function guard_step();

-- When a job is deleted, its row has gone before its results go.
create function keep_results() returns trigger language plpgsql set search_path from current as $$
declare
    is_sealed boolean;
begin
    if tg_table_name = 'map_planes' then
        is_sealed := exists (select from jobs where status = 'succeeded' and id in (
            select job_id from maps where id in (select map_id from touched)));
    else
        is_sealed := exists (select from jobs where status = 'succeeded' and id in (
            select job_id from touched));
    end if;
    if is_sealed and not (tg_op = 'INSERT' and is_owner()) then
        perform refuse('the results of a finished job never change');
    end if;
    return null;
end $$;

create procedure seal_results(result regclass) language plpgsql as $$
declare
    event text[];
begin
    foreach event slice 1 in array array[
        ['added', 'insert', 'new'], ['changed', 'update', 'old'], ['moved', 'update', 'new'], ['removed', 'delete', 'old']
    ] loop
        execute format('create trigger sealed_%s after %s on %s referencing %s table as touched
                        for each statement execute function keep_results()',
                       event[1], event[2], result, event[3]);
    end loop;
end $$;
comment on procedure seal_results is 'Call it for each new table of results.';

do $$
declare
    result regclass;
begin
    for result in
        with recursive below(id) as (
            select conrelid from pg_constraint where confrelid = 'jobs'::regclass
            union
            select conrelid from pg_constraint join below on confrelid = below.id
        )
        select id from below where id <> 'steps'::regclass
    loop
        call seal_results(result);
    end loop;
end $$;

-- With the owner's rights, so that whoever may cancel a job needs none on its steps and results.
create function clear_ended_job() returns trigger language plpgsql security definer
set search_path from current as $$
declare
    result regclass;
    has_rows boolean;
begin
    update steps set output = null, lease_until = null,
        status = case when status in ('pending', 'running') then 'cancelled' else status end
    where job_id = new.id;
    for result in
        select tgrelid from pg_trigger join pg_class c on c.oid = tgrelid
        where tgname = 'sealed_removed' and new.status <> 'succeeded'
          and c.relnamespace = (select relnamespace from pg_class where oid = tg_relid)
          and c.relname not in ('map_planes', 'job_inputs', 'job_snapshots', 'fetch_items')
          and c.relname <> 'mixtures'  -- which spare the next PaMiNI job its fitting
        order by tgrelid desc
    loop
        execute format('select exists (select from %s where job_id = $1)', result) into has_rows using new.id;
        if has_rows then  -- so that it waits for no lock that it does not need
            execute format('delete from %s where job_id = $1', result) using new.id;
        end if;
    end loop;
    return null;
end $$;
create trigger clear after update of status on jobs
    for each row when (new.finished_at is not null) execute function clear_ended_job();
alter function close_inputs security definer set search_path from current;
revoke execute on function clear_ended_job, close_inputs from public;

-- Workers that are stuck, and steps that kill them.

alter table steps add column deaths integer not null default 0;
comment on column steps.deaths is 'How often the process that ran it died while its worker lived.';

alter table workers add column stuck_since timestamptz;
comment on column workers.stuck_since is 'Since when it has been idle while steps wait for it.';
create or replace view live_workers as
select * from workers where seen_at > now() - interval '15 seconds';

create or replace view job_states as
select j.id, j.kind, j.status, j.progress, s.name as snapshot, j.author, j.created_at,
       j.finished_at, j.error,
       case when j.status = 'running' and j.progress > 0.02
            then extract(epoch from now() - j.started_at)::double precision * (1 / j.progress - 1)
       end as seconds_left,
       case when j.finished_at is not null then null
            when not exists (select from live_workers w where w.engine_version = j.engine_version)
            then format('No worker of focibase %s is live, so the job waits. Start one with '
                        '`focibase up`, or for outside servers `focibase worker`.', j.engine_version)
            when not exists (select from live_workers w
                             where w.engine_version = j.engine_version and stuck_since is null)
            then 'The worker takes no steps. It restarts by itself; `focibase doctor` may say why.'
            else (select note from steps t
                  where t.job_id = j.id and t.status = 'pending' and t.not_before > now()
                  order by t.id limit 1)
       end as waiting_for,
       j.login
from jobs j left join snapshot_entries s on s.id = j.snapshot_id;
