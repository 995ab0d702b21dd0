"""The proteins of a search: from a FASTA file or a peptide index, and from further ones."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from mmindex import files
from mmindex.formats.sources.source import Input
from mmindex.notes import Notes
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.index_options import agreed_options
from mmindex.peptides.identify.peptide_index import PeptideIndex
from mmindex.peptides.identify.settings import from_keywords, note_bare_cysteine
from mmindex.peptides.proteins import Proteins, joined_proteins, load_proteins, note_numbered


class SearchedProteins(NamedTuple):
    """The proteins, and what is known of their search before any spectrum is read.

    Attributes:
        database: under the given options and the defaults.
        given: the user's options, with those that a peptide index records.
        peptide_index: the user's peptide index, if it holds all the proteins.
        has_fixed_peptides: whether an index fixed the enzyme and the modifications.
    """

    database: Database
    given: dict[str, Any]
    peptide_index: PeptideIndex | None
    has_fixed_peptides: bool


def _index_at(fasta: Input | Proteins) -> PeptideIndex | None:
    return PeptideIndex(os.path.abspath(str(fasta))) if files.is_peptide_index(fasta) else None


def _proteins_of(fasta: Input | Proteins, notes: Notes) -> Proteins:
    if index := _index_at(fasta):
        proteins = index.proteins()
        note_numbered(proteins, notes)
        return proteins
    return load_proteins(fasta, notes)


def searched_proteins(
    fasta: Input | Proteins, more: Sequence[Input | Proteins], given: dict[str, Any], notes: Notes
) -> SearchedProteins:
    if index := _index_at(fasta):
        given = agreed_options(index, given)
    known = {name: one for name, one in given.items() if (name, one) != ("fragment_bin", "auto")}
    settings = from_keywords(known, notes)
    if not index:
        note_bare_cysteine(given, notes)
    elif more and settings.shifts:
        notes.remark(
            f"{index.path}: it lacks the proteins of --fasta, so the peptides were indexed anew"
        )
    proteins = joined_proteins([_proteins_of(one, notes) for one in (fasta, *more)], notes)
    database = Database(proteins, settings)
    notes.update(database.notes)
    return SearchedProteins(database, given, None if more else index, index is not None)
