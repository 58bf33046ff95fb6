"""NCBI, Elsevier and a file host on loopback, with the habits that clients have recorded."""

import json
import re
import threading
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

from support.articles import elsevier, table_wrap
from support.samples import jats

NCBI_KEY, ELSEVIER_KEY, TOKEN = "ncbi-secret-0123456789", "els-secret-0123456789", "token-secret-42"
HANG_UP = object()  # as a reply: close the connection halfway through the body


@dataclass
class Paper:
    pmid: int | None
    pmcid: int | None = None
    doi: str | None = None
    foci: int = 2
    in_pmc: str = "open"  # or withheld, scanned, embargoed, garbled, or the XML itself
    at_elsevier: str | None = None  # full, scanned, abstract, 400, 403, or the XML itself
    entered: str = "2015/06/01"

    @property
    def points(self):
        return [(-40 + 2 * n, (self.pmid or 0) % 50, 24) for n in range(self.foci)]

    @property
    def title(self):
        return f"Paper {self.pmid or self.pmcid or self.doi}"

    def record(self):
        ids = {"doi": self.doi, "pmc": self.pmcid and f"PMC{self.pmcid}"}
        tags = "".join(
            f'<ArticleId IdType="{k}">{_text(v)}</ArticleId>' for k, v in ids.items() if v
        )
        return (
            f"<PubmedArticle><MedlineCitation><PMID>{self.pmid}</PMID><Article><ArticleTitle>"
            f"{self.title}</ArticleTitle></Article><MeshHeadingList><MeshHeading><DescriptorName>"
            "Memory</DescriptorName></MeshHeading></MeshHeadingList></MedlineCitation><PubmedData>"
            f"<ArticleIdList>{tags}</ArticleIdList></PubmedData></PubmedArticle>"
        )

    def jats(self):
        if self.in_pmc.startswith("<"):
            return self.in_pmc
        ids = {"pmid": self.pmid, "pmcid": f"PMC{self.pmcid}", "doi": _text(self.doi or "")}
        whole = jats(self.points, title=self.title, **ids)
        bodies = {
            "withheld": "<!--The publisher does not allow downloading of the full text.-->",
            "scanned": '<body><supplementary-material content-type="scanned-pages"/></body>',
        }
        if self.in_pmc in bodies:
            return re.sub("<body>.*</body>", bodies[self.in_pmc], whole, flags=re.S)
        return whole.replace("</sec>", "</sec\x7f") if self.in_pmc == "garbled" else whole

    def elsevier(self):
        if self.at_elsevier.startswith("<"):
            return self.at_elsevier
        rows = "".join(f"\nInsula | {x} | {y} | {z}" for x, y, z in self.points)
        table = table_wrap(f"Region | x | y | z\n={rows}", style="cals") if rows else ""
        core = (
            f"<coredata><doi>{_text(self.doi or '')}</doi><title>{self.title}</title></coredata>"
            f"<pubmed-id>{self.pmid or ''}</pubmed-id>"
        )
        whole = elsevier(table, title=self.title).replace("<originalText>", core + "<originalText>")
        texts = {"abstract": "", "scanned": "<rawtext>Scanned words.</rawtext>"}
        if self.at_elsevier in texts:
            return re.sub("<article>.*</article>", texts[self.at_elsevier], whole)
        return whole


@dataclass
class Request:
    service: str  # esearch, pubmed, pmc, idconv, elsevier, files or raw
    path: str
    fields: dict
    headers: dict
    at: float = field(default_factory=time.monotonic)

    @property
    def ids(self):
        return self.fields.get("id", "").split(",")


class FakeServices:
    def __init__(self):
        self.reset()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.services = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def reset(self):
        self.papers, self.files, self.requests = [], {}, []
        self.cap = 9_999
        # By service: replies that come first, and a function that may answer in its place.
        self.next_replies, self.overrides = {}, {}

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def settings(self, **more):
        folders = {"EUTILS": "eutils", "IDCONV": "idconv", "ELSEVIER": "elsevier"}
        folders |= {"NEUROSYNTH": "files", "NEUROQUERY": "files"}
        values = {f"{name}_URL": f"{self.url}/{folder}" for name, folder in folders.items()}
        values |= {"NCBI_API_KEY": NCBI_KEY, "ELSEVIER_API_KEY": ELSEVIER_KEY}
        values |= {"ELSEVIER_INSTTOKEN": TOKEN, "NCBI_EMAIL": "lab@example.org"}
        values |= {"NCBI_RATE": "1000", "ELSEVIER_RATE": "1000", "BACKOFF_SECONDS": "0.01"}
        return {f"FOCIBASE_{name}": value for name, value in (values | more).items()}

    def asked(self, service):
        return [request for request in self.requests if request.service == service]

    def answer(self, request):
        self.requests.append(request)
        if waiting := self.next_replies.get(request.service):
            return waiting.pop(0)
        override = self.overrides.get(request.service)
        return (override and override(request)) or getattr(self, f"_{request.service}")(request)

    def _esearch(self, request):
        fields = request.fields
        kind = {"pubmed": "pmid", "pmc": "pmcid"}[fields["db"]]
        hits = [paper for paper in self.papers if getattr(paper, kind)]
        if dois := re.findall(r'"(.*?)"\[aid\]', fields["term"]):  # loosely, as PubMed does
            hits = [p for p in hits if (p.doi or "").lower().startswith(tuple(dois))]
        if "mindate" in fields:
            hits = [p for p in hits if fields["mindate"] <= p.entered <= fields["maxdate"]]
        start, most = int(fields.get("retstart", 0)), int(fields.get("retmax", 20))
        if start >= self.cap:
            return (
                200,
                '{"esearchresult":{"ERROR":"Search Backend failed:\n\'retstart\' too large"}}',
            )
        hits.sort(key=lambda paper: paper.entered, reverse=True)
        ids = [str(getattr(paper, kind)) for paper in hits[: self.cap][start : start + most]]
        result = {"count": str(len(hits)), "idlist": ids, "querytranslation": fields["term"]}
        return 200, json.dumps({"esearchresult": result})

    def _pubmed(self, request):
        ids = set(request.ids)
        records = "".join(paper.record() for paper in self.papers if str(paper.pmid) in ids)
        return 200, f'<?xml version="1.0" ?>\n<PubmedArticleSet>{records}</PubmedArticleSet>'

    def _pmc(self, request):
        known = {str(p.pmcid): p for p in self.papers if p.in_pmc != "embargoed"}
        absent = '<error id="{0}">The following PMCID is not available: {0}</error>'
        articles = [known[i].jats() if i in known else absent.format(i) for i in request.ids]
        return 200, f"<pmc-articleset>{''.join(articles)}</pmc-articleset>"

    def _idconv(self, request):
        known = {
            name.lower(): {"pmcid": f"PMC{p.pmcid}", "pmid": p.pmid, "doi": p.doi}
            for p in self.papers
            if p.pmcid
            for name in [{"pmcid": f"PMC{p.pmcid}", "doi": p.doi or ""}[request.fields["idtype"]]]
        }
        records = [
            known.get(one.lower(), {"status": "error"}) | {"requested-id": one}
            for one in request.fields["ids"].split(",")
        ]
        return 200, json.dumps({"status": "ok", "records": records})

    def _elsevier(self, request):
        if request.headers.get("x-els-apikey") != ELSEVIER_KEY:
            return elsevier_error(401, "AUTHENTICATION_ERROR", "Invalid API Key")
        wanted = request.path.split("/", 4)[4].lower()
        for paper in self.papers:
            if paper.at_elsevier and wanted in ((paper.doi or "").lower(), str(paper.pmid)):
                if paper.at_elsevier == "400":
                    return elsevier_error(400, "INVALID_INPUT", "View parameter is not valid")
                if paper.at_elsevier == "403":
                    return elsevier_error(403, "REQUESTOR_NOT_ENTITLED", "Not entitled")
                return 200, paper.elsevier(), {"X-ELS-Status": "OK", "X-ELS-APIKey": ELSEVIER_KEY}
        return elsevier_error(404, "RESOURCE_NOT_FOUND", "The resource cannot be found.")

    def _files(self, request):
        if request.fields.get("raw") != "true":
            return 200, "<!DOCTYPE html><html>A page about the file</html>"
        return 302, "", {"Location": request.path.replace("/files/", "/raw/")}

    def _raw(self, request):
        content = self.files.get(request.path.rpartition("/")[2])
        return (404, "Not Found") if content is None else (200, content)


def elsevier_error(status, code, text, **headers):
    body = f"<statusCode>{code}</statusCode><statusText>{text}</statusText>"
    body = f"<service-error><status>{body}</status></service-error>"
    return status, body, {"X-ELS-Status": f"{code} - {text}"} | headers


def over_the_rate(status=429, **headers):
    body = {"error": "API rate limit exceeded", "api-key": NCBI_KEY, "count": "11", "limit": "10"}
    return status, json.dumps(body), headers


def _text(value):
    return value.replace("&", "&amp;").replace("<", "&lt;")


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        fields = dict(parse_qsl(form or url.query))
        service = url.path.split("/")[1]
        if service == "eutils":
            service = "esearch" if url.path.endswith("/esearch.fcgi") else fields["db"]
        headers = {name.lower(): value for name, value in self.headers.items()}
        request = Request(service, unquote(url.path), fields, headers | {"query": url.query})
        reply = self.server.services.answer(request)
        status, body, *more = (200, "<pmc-articleset><arti") if reply is HANG_UP else reply
        body = body if isinstance(body, bytes) else body.encode()
        try:
            self.send_response(status)
            for name, value in dict(*more).items():
                self.send_header(name.replace("_", "-"), value)
            self.send_header("Content-Length", str(len(body) + 100 * (reply is HANG_UP)))
            self.end_headers()
            self.wfile.write(body)
        except ConnectionError:  # a test has killed the worker
            pass

    do_POST = do_GET

    def log_message(self, *_):
        pass
