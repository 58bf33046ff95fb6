"""Invented search exports."""

import random

from support.samples import ingest

_SURNAMES = ["Abara", "Brandt", "Chen", "Dube", "Eklund", "Farah", "Gomez", "Haas", "Ito", "Juhl"]
_WORDS = {
    True: "memory load digits span rehearsal updating prefrontal delay capacity maintenance",
    False: "kidney soil yeast turbine glacier insulin pollen ceramic harbour enzyme lichen tariff",
}


def paper(number, relevant=False, **fields):
    rng = random.Random(number)
    own = ["".join(rng.choices("abcdefghiklmnoprstuv", k=8)) for _ in range(4)]
    words = rng.choices(_WORDS[relevant].split(), k=20)
    return {
        "TI": " ".join([*own, *words[:3]]).capitalize(),
        "AU": f"{_SURNAMES[number % 10]}, A.",
        "PY": 1990 + number // 10 % 35,
        "JO": "Journal of Invented Studies",
        "VL": 1 + number % 40,
        "SP": 10 * number + 1,
        "DO": f"10.5555/paper.{number}",
        "AB": " ".join(words),
    } | fields


def ris(papers):
    return "".join(
        "TY  - JOUR\n" + "".join(f"{k}  - {v}\n" for k, v in each.items() if v) + "ER  - \n\n"
        for each in papers
    )


def searched(lab, papers, database="Scopus", collection="wm"):
    """Returns the articles' ids, by the papers' DOIs or else titles."""
    ingest(lab, {f"{database}.ris": ris(papers)}, collection, search=f"{database}: memory")
    found = lab.articles(collection)
    known = dict(zip(found.title, found.id, strict=True)) | dict(
        zip(found.doi, found.id, strict=True)
    )
    return [int(known.get(each["DO"] or each["TI"], 0)) for each in papers]
