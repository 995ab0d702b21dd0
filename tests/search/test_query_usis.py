"""A query's USI depends on the name of its source, and never on what the disk has."""

import io

import pytest

import mmindex

MGF = b"BEGIN IONS\nPEPMASS=200\n50.1 1\n60.1 2\nEND IONS\n"


@pytest.mark.parametrize(
    ("name", "usi"),
    [("liver.mgf", "mzspec:USI000000:liver:index:0"), ("secret", None), ("<stream>", None)],
)
def test_an_uploads_usi_tells_nothing_of_the_working_folder(tmp_path, monkeypatch, name, usi):
    monkeypatch.chdir(tmp_path)
    mmindex.build(io.BytesIO(MGF), "library.mmi")

    def usis():
        upload = io.BytesIO(MGF)
        upload.name = name
        with mmindex.open("library.mmi") as index:
            return index.search_table(upload, query_fields="usi")["query_usi"].tolist()

    assert usis() == [usi]
    (tmp_path / name.strip("<>")).touch()
    assert usis() == [usi]
