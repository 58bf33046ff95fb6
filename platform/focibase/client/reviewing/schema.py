"""What helps to write a query: the schema's comments, and the cookbook of docs/sql.md."""

from importlib.resources import files

from focibase.client.reviewing.scopes import Row, read
from focibase.client.session import Session


def relations(lab: Session) -> list[Row]:
    """Views first, as most tables are storage behind them. Then functions that have a comment."""
    return read(
        lab,
        """select c.relname as name, c.relkind::text as kind, obj_description(c.oid) as comment,
                  array_agg(array[a.attname::text, format_type(a.atttypid, null), d.description]
                            order by a.attnum) as columns
           from pg_class c join pg_attribute a on a.attrelid = c.oid
           left join pg_description d on (d.objoid, d.objsubid) = (c.oid, a.attnum)
           where c.relnamespace = to_regnamespace(current_schema) and c.relkind in ('r', 'v')
             and a.attnum > 0 and not a.attisdropped and c.relname <> 'alembic_version'
           group by c.oid, c.relname, c.relkind
           union all
           select proname, 'f', obj_description(oid), array[
                      array['takes', pg_get_function_arguments(oid), null],
                      array['gives', pg_get_function_result(oid), null]]
           from pg_proc where pronamespace = to_regnamespace(current_schema) and prokind = 'f'
             and provolatile <> 'v' and obj_description(oid) is not null
           order by kind desc, name""",
    )


def examples(lab: Session) -> dict[str, str]:
    """By their questions. They ask about the lab's newest snapshot."""
    query = "select quote_literal(name) as name from snapshots order by id desc limit 1"
    newest = next((row["name"] for row in read(lab, query)), "'wm-v1'")
    cookbook = (files(__package__) / "cookbook.sql").read_text("utf-8")
    entries = (entry.partition("\n") for entry in cookbook.strip().split("\n\n"))
    return {title[3:]: text.replace("'wm-v1'", newest) for title, _, text in entries}
