"""Small coordinate files and archives made in memory, and short views of what was read."""

import gzip
import io
import json
import tarfile
import zipfile

from focibase_ingestion.inputs import walk
from focibase_ingestion.reading import read

SLEUTH = b"//Reference=MNI\n//Adler, 2001: faces\n//Subjects=12\n10 20 30\n-4 5.5 6\n"
SDM = {
    "sdm_table.txt": b"study\tn1\tn2\tt_thr\tdrug\nElm2009old\t9\t10\t3.1\tnone yet\n"
    b"Elm2009young\t12\tNA\t3.3\tNA\nGum2012\t11\tNA\t3.2\tNA\n",
    "Elm2009old.spm_mni.txt": b"-4,2,1,4.25\r\n4,8,6,-3.5\r\n",
    "Elm2009young.other_tal.txt": b"6,-2,60,n\n",
    "Gum2012.no_peaks.txt": b"",
}
RELEASE = "data-neurosynth_version-7"


def experiments(reading):
    """In the order of the file."""
    found = [experiment for article in reading.articles for experiment in article.experiments]
    return sorted(found, key=lambda experiment: experiment.line or 0)


def foci(reading):
    return [focus for experiment in experiments(reading) for focus in experiment.foci]


def points(experiment):
    return [(focus.x, focus.y, focus.z) for focus in experiment.foci]


def outline(reading):
    return [(e.name, e.sample_size, points(e)) for e in experiments(reading)]


def lines_of(reading, severity):
    return [problem.line for problem in reading.problems if problem.severity == severity]


def messages(reading):
    return "\n".join(problem.message for problem in reading.problems)


def write_files(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


def only_input(*paths):
    (found,) = [found for found in walk(paths) if not found.skipped]
    return found


def read_paths(*paths):
    return read(only_input(*paths).data)


def zip_of(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return buffer.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def tar_of(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size, member.mtime = len(data), 1_700_000_000
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def gzip_of(data):
    return gzip.compress(data, mtime=0)


def json_of(document):
    return json.dumps(document).encode()


def xlsx_of(hidden=(), **sheets):
    import openpyxl

    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    workbook.save(buffer)
    return buffer.getvalue()


def npz_of(rows, layout="csc"):
    from scipy import sparse

    buffer = io.BytesIO()
    sparse.save_npz(buffer, sparse.csr_array(rows).asformat(layout))
    return buffer.getvalue()


def parquet_of(**columns):
    import pyarrow
    import pyarrow.parquet

    buffer = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns), buffer)
    return buffer.getvalue()


def studyset():
    def analysis(name, *coordinates, **fields):
        located = [{"coordinates": list(point), "space": "MNI"} for point in coordinates]
        return {"id": name, "name": name, "points": located, **fields}

    first = {
        "id": "s1",
        "name": "Faces in the fusiform gyrus",
        "authors": "Adler A, Brandt B",
        "pmid": "11111111",
        "year": 2001,
        "metadata": {"sample_size": 12},
        "analyses": [
            analysis("a1", (1, 2, 3), (4, 5, 6)),
            analysis("a2", (7, 8, 9), metadata={"sample_sizes": [20]}),
        ],
    }
    second = {"id": "s2", "name": "Chen, 2003", "analyses": [analysis("a3", (-1, -2, -3))]}
    return {"id": "set", "studies": [first, second]}


def annotation(**notes):
    listed = [{"analysis": name, "note": note} for name, note in notes.items()]
    return {"id": "notes", "studyset": "set", "note_keys": {}, "notes": listed}


def release_files():
    return {
        f"{RELEASE}_metadata.tsv.gz": gzip_of(
            b"id\tdoi\tspace\ttitle\tauthors\tyear\tjournal\n"
            b'222\t10.1000/b\tTAL\t"The ""second"" paper"\tChen C, Diaz D\t2003\tBrain\n'
            b"111\t\tMNI\tThe first paper\tAdler A\t2001\tCortex\n"
        ),
        f"{RELEASE}_coordinates.tsv.gz": gzip_of(
            b"id\ttable_id\ttable_num\tpeak_id\tx\ty\tz\n"
            b"111\t7\t1.\t1\t1.0\t2.0\t3.0\n"
            b"222\t8\t\t2\t4.0\t5.0\t6.0\n"
            b"111\t9\tS2\t3\t7.0\t8.0\t9.0\n"
            b"111\t7\t1.\t4\t1.0\t2.0\t3.0\n"
        ),
        f"{RELEASE}_vocab-terms_vocabulary.txt": b"001\nna\nworking memory\n",
        f"{RELEASE}_vocab-terms_source-abstract_type-tfidf_features.npz": npz_of(
            [[0.5, 0, 0], [0, 0.25, 0.75]]
        ),
    }


def pubget_files():
    return {
        "metadata.csv": b"pmcid,pmid,doi,title,journal,publication_year,license\n"
        b'501,111.0,10.1000/a,"Faces, again",Cortex,2001,CC-BY\n502,,,No tables,Brain,2002,\n',
        "coordinates.csv": b"pmcid,table_id,table_label,x,y,z\n"
        b"501,T1,Table 1,1,2,3\n501,T2,Table 2,4,5,6\n501,T1,Table 1,7,8,9\n",
        "coordinate_space.csv": b"pmcid,coordinate_space\n501,TAL\n502,UNKNOWN\n",
        "text.csv": b'pmcid,title,keywords,abstract,body\n501,Faces,"fMRI\nfaces",Short,"A\n\nB"\n',
        "authors.csv": b"pmcid,surname,given-names\n501,Adler,Ann\n501,Brandt,\n",
        "info.json": b'{"is_complete": true}',
    }


def neurostore_files():
    ids = {"study_id": ["s", "s"], "contrast_id": ["a", "b"]}
    group = "ParticipantDemographicsExtractor.groups"
    notes = {
        f"{group}[0].count": [30.0, 30.0],
        f"{group}[1].count": [18.0, 18.0],
        f"{group}[2].count": [5.0, 5.0],
        f"{group}[2].imaging_sample": ["no", "no"],
        "TaskExtractor.fMRITasks[0].TaskName": ["Stroop", None],
        "pain": [True, False],
    }
    return {
        "studyset.json": json_of({"format": "nimare-studyset-parquet", "version": 1, "tables": {}}),
        "studies.parquet": parquet_of(
            study_id=["s"], name=["A study of conflict"], authors=["Adler, Ann;Chen, Cai"]
        ),
        "analyses.parquet": parquet_of(**ids, name=["Table 1", "Table 2"]),
        "metadata.parquet": parquet_of(**ids, sample_sizes=[None, "[14]"]),
        "annotations.parquet": parquet_of(**ids, **notes),
        "coordinates.parquet": parquet_of(
            study_id=["s"] * 3,
            contrast_id=["a", "a", "b"],
            x=[1.0, None, 7.0],
            y=[2.0, 5.0, 8.0],
            z=[3.0, 6.0, 9.0],
            space=["TAL", "TAL", "OTHER"],
            t_stat=[4.5, None, None],
        ),
    }
