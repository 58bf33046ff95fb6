import os
import re
import subprocess
import sys
from contextlib import closing

import pytest

from focibase.client.reviewing import logins
from focibase.settings import Servers
from focibase.web import visitors
from focibase.web.app import all_routes
from focibase.web.visitors import Door
from support import papers
from support.labs import OutsideLab, superuser
from support.samples import ingest, scalar, sleuth
from support.system import free_port, system_postgres
from support.workbench import Guest, serving

PASSWORD = {"password": "a password"}


def paths(method, ids="1"):
    filled = {"action": "accept", "suffix": "txt"}
    return [
        re.sub(r"\{(\w+)(:\w+)?\}", lambda part: filled.get(part[1], ids), route.path)
        for route in all_routes()
        if route.method == method
    ]


def test_a_stranger_sees_nothing_and_changes_nothing(lab, stranger):
    ingest(lab, sleuth(("Hidden, 2001: n-back", 12, [(1, 2, 3)])), "hidden review")
    assert len(paths("GET")) > 15 and len(paths("POST")) > 10
    for method in ("GET", "POST"):
        for path in paths(method, str(scalar(lab, "select id from collections"))):
            answer = stranger.request(method, path, params={"format": "json", "q": "select 1"})
            assert answer.status_code == 401 and "hidden " not in answer.text.lower(), path
    assert stranger.get("/login", params={"token": "é"}).status_code == 401
    assert stranger.post("/login", data={"name": "tester", **PASSWORD}).status_code == 401
    assert not stranger.cookies


def test_the_cookie_is_kept_from_scripts_and_ends_with_signing_out(lab):
    with serving(door := Door(lab)) as address, Guest(address) as guest:
        cookie = guest.get("/login", params={"token": door.secret}).headers["set-cookie"]
        assert "HttpOnly" in cookie and "SameSite=lax" in cookie and door.secret not in cookie
        token = guest.token()
        guest.get("/login", params={"token": door.secret})
        assert guest.token() == token  # open tabs go on working
        guest.act("/logout")
        assert guest.get("/").status_code == 401
        once = door.secret_for_one_use()
        assert [guest.get("/login", params={"token": once}).status_code for _ in "12"] == [303, 401]
        tries = [guest.get("/login", params={"token": "guess"}).status_code for _ in range(20)]
        assert tries[-2:] == [401, 429]
        assert guest.get("/login", params={"token": door.secret}).status_code == 303


def test_other_hosts_origins_and_forms_are_refused(lab, guest):
    for host in ("lab.example", "127.0.0.1.lab.example", "x@localhost", "["):
        assert guest.get("/", headers={"Host": host}).status_code == 400
    assert guest.get("/", headers={"Host": "localhost:9"}).status_code == 200  # a tunnel's port
    form = {"name": "new", "csrf": guest.token()}
    for origin in ("https://lab.example", "null", "http://127.0.0.1:9"):
        assert guest.post("/collections", data=form, headers={"Origin": origin}).status_code == 403
    for path in paths("POST"):
        for token in ({}, {"csrf": "é"}):
            assert guest.post(path, data={"name": "new", **token}).status_code == 403, path
    assert scalar(lab, "select count(*) from collections") == 0
    own = {"Origin": str(guest.base_url)}
    assert guest.post("/collections", data=form, headers=own).status_code == 303
    assert guest.act("/author", name="ada", back="//lab.example") == "/"


def test_every_answer_has_the_policy(guest, stranger):
    for answer in (guest.get("/"), guest.get("/absent"), stranger.get("/")):
        policy = answer.headers["content-security-policy"]
        assert "script-src 'self';" in policy and "frame-ancestors 'none'" in policy
        assert answer.headers["x-content-type-options"] == "nosniff"
        assert answer.headers["cache-control"] == "no-store"


def test_bad_ids_and_fields_get_plain_errors(lab, guest):
    ingest(lab, sleuth(("A, 2001: x", 12, [(1, 2, 3)])), "wm")
    own = f"/collections/{scalar(lab, 'select id from collections')}"
    names = ["offset", "after", "before", "experiment", "seen", "name", "q", "words", "method"]
    names += ["year_from", "stage", "article", "verdict", "reason", "text", "named", "first"]
    token = guest.token()
    for method in ("GET", "POST"):
        for path in paths(method, "9" * 15):
            for value in ("", "9" * 15, "x\0"):
                fields = dict.fromkeys(names, value) | {"csrf": token}
                given = {"params" if method == "GET" else "data": fields}
                path = re.sub(r"^/collections/\d+", own, path)
                if path != "/logout":
                    assert guest.request(method, path, **given).status_code < 500, (path, value)


def test_uploads_are_limited_and_stay_in_their_folder(lab, guest, tmp_path):
    too_large = [("files", ("a.txt", b"x" * 2_100_000))]
    answer = guest.send_form("/collections/all/files", too_large)
    assert answer.status_code == 413 and "limit of 2 MB" in answer.text
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    unannounced = (b"a=" + b"x" * 100_000 + b"&" for _ in range(21))
    answer = guest.post("/collections/all/files", content=unannounced, headers=headers)
    assert answer.status_code == 413 and lab.jobs().empty

    content = sleuth(("A, 2001: x", 12, [(1, 2, 3)])).encode()
    names = [f"../../..{tmp_path}/a.txt", "b/./c.txt", "junk.pdf"]
    page = guest.act(
        "/collections/all/files", [("files", (n, b"?" if "junk" in n else content)) for n in names]
    )
    lab.job(int(page.rpartition("/")[2])).wait()
    assert {item["name"]: item["outcome"] for item in guest.values(page)["inputs"]} == {
        f"{str(tmp_path)[1:]}/a.txt": "stored",
        "b/c.txt": "duplicate",
        "junk.pdf": "refused",
    }
    assert not list(tmp_path.iterdir())
    twice = guest.send_form("/collections/all/files", [("files", ("a.txt", content))] * 2)
    assert twice.status_code == 400 and "Two of the files" in twice.text


def test_an_ingested_web_page_is_only_ever_a_download(lab, guest):
    page = "<html><title>A page</title><script>alert(1)</script><h1>Words</h1></html>"
    ingest(lab, {"page.html": page, "page.pdf": page + " ", "a.pdf": papers.pdf(papers.MAIN)})
    answers = {
        name: guest.get(f"/sources/{id_}").headers
        for id_, name in lab.rows("select id, name from sources").values
    }
    assert answers.pop("a.pdf")["content-type"] == "application/pdf"
    assert [h["content-type"] for h in answers.values()] == ["application/octet-stream"] * 2
    assert all(h["content-disposition"].startswith("attachment") for h in answers.values())


@pytest.fixture
def shared(lab):
    """A server that asks for passwords at its port, and trusts its socket."""
    with system_postgres(port := free_port(), password="unused") as folder:
        url = f"postgresql://postgres@/postgres?host={folder}&port={port}"
        with closing(OutsideLab(Servers(url, lab.servers.broker_url))) as outside:
            outside.with_roles("web")
            yield (
                outside,
                Servers(f"postgresql://127.0.0.1:{port}/postgres", lab.servers.broker_url),
            )


def test_logins_hold_their_roles(shared, monkeypatch):
    (outside, servers), now = shared, [0.0]
    owner = outside.connect()
    with pytest.raises(logins.Refused, match="without a password"):
        logins.sign_in(outside.servers, "web curator", "any")
    article = {"label": "Ito, 2004"}
    owner.add_experiment("x", [(1, 2, 3)], space="MNI", reason="r", article=article, collection="c")
    state = "select (select count(*) from changes), (select count(*) from collections)"
    with (
        superuser(outside.servers) as admin,
        serving(Door(servers, lambda: now[0]), "https://lab.example") as address,
        Guest(address) as reader,
        Guest(address) as curator,
    ):

        def sign_in(guest, name, password="a password"):
            answer = guest.post("/login", data={"name": name, "password": password})
            if cookie := answer.headers.get("set-cookie"):
                assert "Secure" in cookie
                guest.headers["Cookie"] = cookie.partition(";")[0]
            return answer

        monkeypatch.setenv("PGPASSWORD", "a password")  # the server's own must not stand in
        assert sign_in(reader, "web reader", "").status_code == 401
        assert sign_in(reader, "web reader", "wrong").status_code == 401
        assert reader.get("/login", params={"token": "any"}).status_code == 401
        assert sign_in(reader, "web reader").status_code == 303
        assert sign_in(curator, "web curator").status_code == 303

        before = owner.rows(state)
        page = reader.get("/collections/1/articles/1", headers={"Host": "lab.example"}).text
        assert "Ito, 2004" in page and "data-act" not in page
        fields = {"seen": "1:1", "name": "new", "reason": "r"}
        for path in set(paths("POST")) - {"/logout", "/pasted"}:
            assert reader.send_form(path, **fields).status_code in (400, 403), path
        assert "read-only" in reader.values("/sql", q="delete from jobs returning id")["problem"]
        # The database itself refuses, were a page ever to forget.
        with monkeypatch.context() as patch:
            patch.setattr(visitors.Visitor, "may_curate", property(lambda _: True), raising=False)
            refused = reader.send_form("/collections/1/articles/1/exclude", **fields)
        assert "role may not do this" in refused.text and owner.rows(state) == before

        curator.act("/collections/1/articles/1/exclude", **fields)
        last = owner.history().iloc[-1]
        assert (last.author, last.login, last.action) == ("web curator", "web curator", "exclude")

        admin.execute("""alter role "web curator" password 'another'""")
        now[0] += visitors.RECHECK_SECONDS + 1
        assert (curator.get("/").status_code, reader.get("/").status_code) == (401, 200)
        tries = [sign_in(curator, "web curator", "guess").status_code for _ in range(6)]
        assert tries == [401] * 5 + [429]
        assert sign_in(curator, "web curator", "another").status_code == 429
        now[0] += visitors.IDLE_SECONDS + 1
        assert sign_in(curator, "web curator", "another").status_code == 303
        assert reader.get("/").status_code == 401


def test_the_command_prints_its_link_first_and_never_logs_it(lab):
    command = [sys.executable, "-m", "focibase", "serve", "--port", "0", "--no-browser"]
    environment = os.environ | lab.servers.as_environment()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment, **pipes) as server:
        try:
            link = re.search(
                r"(http://127\.0\.0\.1:\d+)/login\?token=(\S{40,})", server.stdout.readline()
            )
            with Guest(link[1]) as guest:
                assert "<h1>Collections</h1>" in guest.get(link[0], follow_redirects=True).text
        finally:
            server.terminate()
        rest = "".join(server.communicate())
    assert link[2] not in rest and "Traceback" not in rest


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        (["--url", "https://lab.example"], "only with --logins"),
        (["--host", "lab.example"], "only with --logins"),
        (["--logins", "--url", "https://lab.example/path"], "with no path"),
    ],
)
def test_it_does_not_open_up_by_mistake(cli, options, advice):
    done = cli("serve", "--no-browser", *options)
    assert done.returncode == 2 and advice in done.stderr


def test_a_port_in_use_is_named(cli, guest):
    done = cli("serve", "--no-browser", "--port", guest.base_url.port)
    assert done.returncode == 1 and "--port 0" in done.stderr
