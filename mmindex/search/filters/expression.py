"""Reading a filter, such as `name~sulfa precursor_mz<280`, into its terms.

    term    field, operator and values, without spaces between them
    values  one, or several joined by |
    value   a word, or any text in double or single quotes

Nothing here imports numpy, because options are checked with it.
"""

import functools
import re
from collections.abc import Sequence
from typing import NoReturn

from mmindex.errors import UsageError
from mmindex.option_values import shown
from mmindex.search.filters.terms import OWN_FIELDS, BadTerm, Term, term_of

# A quote counts only at the start of a word, so 2'-deoxyadenosine needs none.
_QUOTED = r""""(?:[^"]|"")*"|'(?:[^']|'')*'"""
_FIELD = re.compile(rf"""{_QUOTED}|[^\s=!<>~|"'][^\s=!<>~|]*""")
_OPERATOR = re.compile(r"!=|!~|<=|>=|[=<>~]")
_VALUE = re.compile(rf"""{_QUOTED}|[^\s|"'=<>~][^\s|]*""")
_WORD = re.compile(r"\S*")
_SPACES = re.compile(r"\s*")
_USUAL_FIELDS = ("name", "inchikey", "formula", "adduct", *OWN_FIELDS)


def _unquoted(word: str) -> str:
    """Within quotes, a doubled quote stands for one."""
    quote = word[0]
    return word[1:-1].replace(quote * 2, quote) if quote in "\"'" else word


def _refuse(term: str, why: str) -> NoReturn:
    raise UsageError(
        f"cannot read the term {shown(term)}: {why}; the fields are {', '.join(_USUAL_FIELDS)} "
        "and any that the index stores",
        option="filter",
    )


def _term_at(text: str, start: int) -> tuple[Term, int]:
    """The term that starts here, and where it ends."""

    def refuse(at: int, why: str) -> NoReturn:
        rest = _WORD.match(text, at)
        _refuse(text[start : rest.end() if rest else at], why)

    field = _FIELD.match(text, start)
    operator = _OPERATOR.match(text, field.end()) if field else None
    if not field or not operator:
        refuse(
            field.end() if field else start,
            "write a field, one of = != ~ !~ < <= > >= and a value, as in name=piperine, "
            "and put a value with spaces in quotes",
        )
    values, at = [], operator.end()
    while True:
        if not (value := _VALUE.match(text, at)):
            is_open = text.startswith(("'", '"'), at)
            refuse(
                at, "a quote is not closed" if is_open else f"a value must follow {text[at - 1]}"
            )
        values.append(_unquoted(value[0]))
        at = value.end()
        if not text.startswith("|", at):
            break
        at += 1
    if text[at : at + 1].strip():
        refuse(at, "a space must follow the closing quote")
    try:
        return term_of(_unquoted(field[0]), operator[0], values), at
    except BadTerm as why:
        _refuse(text[start:at], str(why))


@functools.lru_cache(256)
def _terms_in(text: str) -> tuple[Term, ...]:
    """An empty filter is refused. It is most often an unset variable, and would select all."""
    if not text.strip():
        _refuse(text, "it is empty")
    terms, at = [], 0
    while (spaces := _SPACES.match(text, at)) and spaces.end() < len(text):
        term, at = _term_at(text, spaces.end())
        terms.append(term)
    return tuple(terms)


def terms_of(expressions: str | Sequence[str]) -> list[Term]:
    """The terms of one filter or of several. All of them must hold."""
    every = [expressions] if isinstance(expressions, str) else expressions
    return [term for expression in every for term in _terms_in(expression)]
