"""The files of a job: their groups, which of them are blanks, and their areas."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mmindex.annotation.options import AnnotateJobOptions
from mmindex.errors import UsageError, excerpt
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.samples.feature_table import FeatureTable
from mmindex.samples.sample_table import Samples, some_of
from mmindex.search.filters.expression import terms_of

SOURCE = "source"
NO_FILE = "the queries"  # the name of spectra that came from no file


class Features(NamedTuple):
    """A feature table, and each query's row in it, or -1."""

    table: FeatureTable
    rows: Array


class Study:
    """With a feature table, the files are the samples that it has areas for.

    Attributes:
        group_of: each file's group, or None if the sample table gives it none.
        groups: each group's files.
    """

    def __init__(self, files: Iterable[str], options: AnnotateJobOptions, notes: Notes) -> None:
        self.files = list(dict.fromkeys(files))
        self.samples = None
        if options.metadata is not None and self.files:
            self.samples = Samples(options.metadata, self.files, notes)
        self.per = self._heading(options.per or SOURCE, "per")
        self.group_of = {file: self.value(file, self.per) for file in self.files}
        self.groups = defaultdict[str | None, list[str]](list)
        for file, group in self.group_of.items():
            self.groups[group].append(file)
        self.blanks = set() if options.blank is None else self._blanks(options.blank)

    def _heading(self, name: str, option: str) -> str:
        if name == SOURCE or not self.files:
            return name
        if self.samples and (heading := self.samples.heading(name)):
            return heading
        if name.lower() == SOURCE:
            return SOURCE
        advice = "give source, or a column of a --metadata table"
        if self.samples:
            advice = f"choose from {', '.join([SOURCE, *self.samples.headings])}"
        raise UsageError(f"--{option}: there is no column {name!r}; {advice}", option=option)

    def value(self, file: str, heading: str) -> str | None:
        return self.samples.value(file, heading) if self.samples and heading != SOURCE else file

    def _blanks(self, expression: str) -> set[str]:
        try:
            terms = terms_of([expression])
        except UsageError as error:
            why = str(error).partition("; the fields are")[0]
            raise UsageError(f"--blank: {why}", option="blank") from None
        headings = [self._heading(term.field, "blank") for term in terms]
        blanks = {
            file
            for file in self.files
            if all(term.holds_for(self.value(file, one)) for term, one in zip(terms, headings))
        }
        if self.files and len(blanks) in (0, len(self.files)):
            why = f"--blank: {'every' if blanks else 'no'} file fits {excerpt(expression)}"
            if headings:
                why += f"; {headings[0]} has {some_of(self._values(headings[0])) or 'no value'}"
            raise UsageError(why, option="blank")
        return blanks

    def _values(self, heading: str) -> list[str]:
        return list(dict.fromkeys(filter(None, (self.value(one, heading) for one in self.files))))

    def without_blanks(self, files: Sequence[str]) -> Sequence[str]:
        """A group of nothing but blanks keeps them."""
        return [file for file in files if file not in self.blanks] or files
