"""The time stamp of an archive's first file must not decide its format."""

import io
import zipfile

import pytest

import mmindex


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize("time", [(0, 0, 0), (0, 1, 0), (0, 1, 30), (12, 0, 0)])
def test_an_archive_of_any_time_is_read(method, time):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        member = zipfile.ZipInfo("a.mgf", (2020, 1, 1, *time))
        archive.writestr(member, "BEGIN IONS\n100.5 10\nEND IONS\n", method)
    file.seek(0)
    assert [one.mz.tolist() for one in mmindex.read(file)] == [[100.5]]
