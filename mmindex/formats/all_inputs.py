"""Reading inputs one after another."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from mmindex import files
from mmindex.errors import InputError, cause
from mmindex.formats.current_file import Reading, ReadSettings, ms_levels
from mmindex.formats.detect import detect, module_of
from mmindex.formats.foreign import UnknownFormat, why_folder_unread
from mmindex.formats.options import ReadOptions
from mmindex.formats.sources.source import Input, Source, name_of, open_as_stored
from mmindex.notes import Notes
from mmindex.parallel import ordered_map
from mmindex.spectra.batch import AnyBatch, Origin

_BARE_FORMATS = ("peaks", "counted")  # these hold peaks and nothing else
# This many files are likely small, and threads would only contend while fingerprinting them.
_FILES_FOR_ONE_THREAD = 1000

Progress = Callable[[int], object]  # takes the number of further bytes read


class File(NamedTuple):
    input: Input
    in_folder: bool
    origin: Origin | None


def is_folder(input: Input) -> bool:
    return isinstance(input, str | os.PathLike) and os.path.isdir(input)


def files_in(folder: str, empty: list[str], above: tuple[str, ...] = ()) -> Iterator[str]:
    """The files below a folder in order of name, without hidden ones and unfinished indexes."""
    real = os.path.realpath(folder)
    if why := why_folder_unread(folder):
        if not above:
            raise UnknownFormat(f"{folder}: {why}")
        empty.append(f"{folder}: {why}; the folder was left out")
        return
    try:
        names = [] if real in above else sorted(os.listdir(folder))
    except OSError as error:
        raise InputError(f"{folder}: cannot open: {cause(error)}") from None
    for name in names:
        path = os.path.join(folder, name)
        if files.is_hidden(name) or files.is_unfinished(path):
            continue
        if os.path.isdir(path):
            yield from files_in(path, empty, (*above, real))
        elif os.path.isfile(path) or not os.path.exists(path):  # a broken link is reported
            yield path


def expand(inputs: Iterable[Input], empty: list[str] | None = None) -> Iterator[tuple[Input, bool]]:
    """Each file, and whether it was found in a folder. Folders with none are noted in `empty`."""
    for input in inputs:
        if not is_folder(input):
            yield input, False
            continue
        paths = list(files_in(name_of(input), [] if empty is None else empty))
        if not paths and empty is not None:
            empty.append(f"{name_of(input)}: no spectra: the folder has no files")
        yield from ((path, True) for path in paths)


class Reader:
    """Reads inputs, and keeps count of what it skips.

    Attributes:
        is_single: whether the last input was of a form that holds only one spectrum.
        may_look_ahead: whether `wants` may be asked about a file before the last is read.
        spectra: how many have been read.
        empty: for each input that gave no spectra, the reason.
        formats: the formats that have been met.
        format_of: the format of each source, by its name.
        admit: is called with each source inside an index that is read.
        wants: if set, files get fingerprints, and those for which it is false are passed over.
    """

    def __init__(
        self,
        options: ReadOptions | ReadSettings,
        notes: Notes,
        progress: Progress | None = None,
        **needs: Any,
    ) -> None:
        """`needs` are the last fields of `ReadSettings`."""
        if isinstance(options, ReadOptions):
            levels, units = ms_levels(options.ms_level), getattr(options, "mz_units", None)
            options = ReadSettings(
                options.input_format,
                levels,
                options.centroid,
                units,
                options.strict,
                options.precursor_mz,
            )
        self.options = options._replace(**needs)
        self.notes = notes
        self.is_single = False
        self.may_look_ahead = True
        self.progress = progress
        self.spectra = 0
        self.empty: list[str] = []
        self.formats: set[str] = set()
        self.format_of: dict[str, str] = {}
        self.has_levels = self._has_bare = False
        self.admit: Callable[[Origin], None] | None = None
        self.wants: Callable[[Origin], bool] | None = None
        self._origins: dict[str, Origin] = {}

    def origin_of(self, path: str) -> Origin:
        from mmindex.formats.sources.fingerprint import fingerprint

        if path not in self._origins:
            self._origins[path] = Origin(path, fingerprint(path))
        return self._origins[path]

    def batches(self, inputs: Iterable[Input]) -> Iterator[AnyBatch]:
        """All the inputs' spectra."""
        yield from self.more_batches(inputs)
        self.finish()

    def fingerprint_all(self, paths: Sequence[str]) -> None:
        """Make their origins on all threads."""
        tasks = (paths[start : start + 4] for start in range(0, len(paths), 4))
        threads = self.options.threads if len(paths) < _FILES_FOR_ONE_THREAD else 1
        for _ in ordered_map(lambda some: [*map(self.origin_of, some)], tasks, threads):
            pass

    def _files(self, inputs: Iterable[Input]) -> Iterator[File]:
        for input, in_folder in expand(inputs, self.empty):
            origin = None
            if self.wants and isinstance(input, str | os.PathLike) and input != "-":
                origin = self.origin_of(os.fspath(input))
                if not self.wants(origin):
                    continue
            yield File(input, in_folder, origin)

    def more_batches(self, inputs: Iterable[Input]) -> Iterator[AnyBatch]:
        """The spectra of some of the inputs. Call `finish` after the last."""
        found: Iterable[File] = self._files(inputs)
        if self.options.threads > 1 and self.may_look_ahead and isinstance(inputs, Sequence):
            found = list(found)
            if len(found) > 1:
                from mmindex.formats import many_files

                return many_files.batches(self, found)
        return chain.from_iterable(self.file(*file) for file in found)

    def absorb(self, other: "Reader") -> None:
        """Take over what another reader has met."""
        self.notes.update(other.notes)
        self.spectra += other.spectra
        self.empty += other.empty
        self.formats |= other.formats
        self.format_of |= other.format_of
        self.has_levels |= other.has_levels
        self._has_bare |= other._has_bare

    def finish(self) -> None:
        """It is an error if there were no spectra, unless the files themselves said so."""
        empty, self.empty = self.empty, []
        if empty and not self.spectra:
            others = f" (nor have the other {len(empty) - 1:,} inputs)" if len(empty) > 1 else ""
            raise InputError(empty[0] + others)
        for why in empty:
            self.notes.remark(why)
        options = self.options
        is_bare = self._has_bare or not self.formats.isdisjoint(_BARE_FORMATS)
        for flag, has_no_effect, why in (
            (
                "--ms-level",
                isinstance(options.ms_level, frozenset) and not self.has_levels,
                "no record states its level",
            ),
            (
                "--mz-units",
                options.mz_units in ("da", "quantised") and not is_bare,
                "it applies only to the formats peaks and counted",
            ),
            (
                "--precursor-mz",
                options.precursor_mz and not is_bare,
                "it applies only to a bare peak list",
            ),
        ):
            if has_no_effect and self.formats:
                self.notes.unused(flag, why)

    def file(self, input: Input, in_folder: bool, origin: Origin | None) -> Iterator[AnyBatch]:
        with open_as_stored(input) as source:
            if origin:
                source.name, source.origin = str(origin.name), origin
            reported = 0
            for batch in self._source(source, in_folder):
                if self.progress:
                    self.progress(source.bytes_read - reported)
                    reported = source.bytes_read
                yield batch

    def _source(self, source: Source, in_folder: bool, in_zip: bool = False) -> Iterator[AnyBatch]:
        """In a folder or an archive, a file of unknown format is only noted."""
        try:
            given = self.options.format
            format = given if given and not source.is_zip else detect(source)
            if (format == "index" and in_folder) or (format == "zip" and in_zip):
                what = "an mmindex index" if format == "index" else "an archive within an archive"
                raise source.unknown("byte 0", f"this is {what}; name it as an input")
            if format == "zip":
                yield from self._archive(source)
            else:
                yield from self._spectra(source, format, in_folder)
        except UnknownFormat as error:
            if not in_folder or self.options.strict:
                raise
            self.empty.append(f"{error}; the file was left out")

    def _archive(self, source: Source) -> Iterator[AnyBatch]:
        from mmindex.formats.sources.archives import members

        before = self.spectra, len(self.empty)
        for member in members(source):
            yield from self._source(member, in_folder=True, in_zip=True)
        if before == (self.spectra, len(self.empty)):
            self.empty.append(f"{source.name}: no spectra: the archive has no files")

    def _spectra(self, source: Source, format: str, in_folder: bool) -> Iterator[AnyBatch]:
        options = self.options._replace(is_query=self.options.is_query and not in_folder)
        reading, before = Reading(source, options, self.notes), self.spectra
        reading.admit = self.admit or reading.admit
        self.formats.add(format)
        self.format_of[source.name] = format
        for batch in reading.of_wanted_levels(module_of(format).read(reading)):
            self.is_single = reading.is_single and not in_folder
            self.spectra += len(batch)
            yield batch
        self.has_levels |= reading.has_levels
        self._has_bare |= reading.is_single
        if self.spectra == before and not reading.declares_none:
            self.empty.append(f"{source.name}: no spectra: {reading.why_empty}")


def holds_spectra(path: str) -> bool:
    """Whether a file is surely one of spectra, and not a table that could be an earlier result."""
    try:
        with open_as_stored(path) as source:
            return detect(source) not in (*_BARE_FORMATS, "index", "zip")
    except InputError:
        return False
