"""An mzIdentML document, written by psims with no use of the network."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any, BinaryIO

from mmindex.errors import import_for_format, printable

psims = import_for_format("mzid")

DALTON, PPM, SECOND = (
    ("UO:0000221", "dalton"),
    ("UO:0000169", "parts per million"),
    ("UO:0000010", "second"),
)

_PSI_MS = "https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"
_VOCABULARIES = (
    ("PSI-MS", "PSI-MS", _PSI_MS),
    ("UNIMOD", "UNIMOD", "http://www.unimod.org/obo/unimod.obo"),
    ("UO", "UNIT-ONTOLOGY", "http://purl.obolibrary.org/obo/uo.obo"),
)
_TYPES = {bool: "xsd:boolean", int: "xsd:integer", float: "xsd:double"}


@functools.cache
def _bundled_vocabulary() -> Any:
    return psims.OBOCache(enabled=False, use_remote=False).load(_PSI_MS)


@functools.cache
def _accession_of(name: str) -> str:
    accession: str = _bundled_vocabulary()[name].id
    return accession


def is_known(value: object) -> bool:
    return value is not None and value == value


def _spelt(attributes: dict[str, object]) -> dict[str, object]:
    """XML cannot hold control characters, so they are spelt out."""
    return {
        key: printable(value) if isinstance(value, str) else value
        for key, value in attributes.items()
        if is_known(value)
    }


class _Sink:
    """Keeps a stream's first error from lxml, whose writer could not be closed after one."""

    def __init__(self, out: BinaryIO) -> None:
        self._out = out
        self.error: BaseException | None = None

    def write(self, data: bytes) -> None:
        if self.error is None:
            try:
                self._out.write(data)
            except BaseException as error:
                self.error = error

    def check(self) -> None:
        if self.error is not None:
            raise self.error


class Document:
    """Elements and terms, in the order of the calls. Unknown attributes are left out.

    The ready-made components of psims are not used. They look each term up in Unimod too, which
    psims downloads even when it is told to use its own copies.
    """

    def __init__(self, out: BinaryIO) -> None:
        self._sink = _Sink(out)
        self._writer = psims.MzIdentMLWriter(self._sink, close=False)

    @contextlib.contextmanager
    def whole(self) -> Iterator[None]:
        """The root element. If it were left open, collecting the writer could crash the process."""
        with self._writer:
            with self.element("cvList"):
                for id, name, uri in _VOCABULARIES:
                    version = _bundled_vocabulary().version if uri == _PSI_MS else None
                    self.empty("cv", id=id, fullName=name, uri=uri, version=version)
            yield
        self._sink.check()

    @contextlib.contextmanager
    def element(self, tag: str, **attributes: object) -> Iterator[None]:
        self._sink.check()
        with self._writer.element(tag, **_spelt(attributes)):
            yield

    def empty(self, tag: str, **attributes: object) -> None:
        psims.xml.TagBase(tag, **_spelt(attributes)).write(self._writer.writer)

    def text(self, tag: str, text: str) -> None:
        with self.element(tag):
            self._writer.write(printable(text))

    def term(self, name: str, value: object = None, unit: tuple[str, str] | None = None) -> None:
        """A term of the PSI-MS vocabulary."""
        units = {"unitCvRef": "UO", "unitAccession": unit[0], "unitName": unit[1]} if unit else {}
        accession = _accession_of(name)
        self.empty("cvParam", cvRef="PSI-MS", accession=accession, name=name, value=value, **units)

    def term_in(self, tag: str, name: str, value: object = None) -> None:
        with self.element(tag):
            self.term(name, value)

    def values(self, by_term: dict[str, object]) -> None:
        """A term for each value that is known."""
        for name, value in by_term.items():
            if is_known(value):
                self.term(name, value)

    def own_values(self, by_name: dict[str, object]) -> None:
        """The known ones of some values for which the vocabulary has no term."""
        for name, value in by_name.items():
            if is_known(value):
                kind = _TYPES.get(type(value), "xsd:string")
                self.empty("userParam", name=f"mmindex:{name}", value=value, type=kind)

    def modification(self, unimod: tuple[str, int] | None) -> None:
        if unimod:
            self.empty("cvParam", cvRef="UNIMOD", accession=f"UNIMOD:{unimod[1]}", name=unimod[0])
        else:
            self.term("unknown modification")
