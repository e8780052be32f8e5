"""Status columns: which rows are failures."""

import re

import numpy as np
from numpy.typing import NDArray

from hljax.errors import InputError
from hljax.files.grid import Cell, Column
from hljax.files.headers import words_of
from hljax.files.wording import column_option

_FAILED = {"f", "fail", "failed", "failure", "event", "dead", "died", "death", "broken", "uncensored"}
_FAILED |= {"not censored", "exact", "ausfall", "ausgefallen"}
_SURVIVED = {"s", "c", "censored", "censor", "cens", "right censored", "suspended", "suspension", "susp"}
_SURVIVED |= {"survived", "survivor", "alive", "running", "still running", "runout", "run out", "removed"}
_SURVIVED |= {"withdrawn", "not failed", "unfailed", "zensiert"}
_YES = {"1", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui", "verdadero"}
_NO = {"0", "false", "no", "n", "falsch", "nein", "faux", "non", "falso"}
_ZERO_OR_ONE = re.compile(r"\+?([01])(?:[.,]0*)?(?:[eE][-+]?0+)?")
_LEGEND = re.compile(r"\b([01])\s*[=:]\s*([^\W\d]+)|([^\W\d]+)\s*[=:]\s*([01])\b")


def failure_flags(column: Column, role: str, notes: list[str]) -> NDArray[np.bool_]:
    """True for each failure. Words speak for themselves; 1 and 0 depend on the column's role."""
    words = {cell: _word(cell) for cell in dict.fromkeys(column.cells)}
    found = set(words.values())
    if found & {"t", "true"} and "f" in found and not found & (_SURVIVED | _FAILED - {"f"}):
        words = {cell: "false" if word == "f" else word for cell, word in words.items()}
    one_fails = {"event": True, "status": True, "censored": False}.get(role)
    legend = _legend(column.name)
    if role in ("status", "unsure") and legend is not None:
        one_fails = legend
    elif legend not in (None, one_fails):
        raise InputError(
            f"The name of column {column.label} contradicts its role, {role}. "
            "Name it event if 1 marks a failure, or censored if 1 marks a censored unit."
        )
    failed = {}
    for cell, word in words.items():
        if word in _FAILED or word in _SURVIVED:
            failed[cell] = word in _FAILED
        elif word not in _YES | _NO or (word == "t" and found & _SURVIVED):
            column.refuse(column.cells.index(cell), _unknown_status(column, word))
        elif one_fails is None:
            column.refuse(
                column.cells.index(cell),
                "could mean failed or censored. If 1 marks a failure, "
                f"give {column_option('event', column.key)}; "
                f"if it marks a censored unit, {column_option('censored', column.key)}.",
            )
        else:
            failed[cell] = (word in _YES) == one_fails
    if set(words.values()) & (_YES | _NO):
        meaning = "a failure" if one_fails else "a censored unit"
        notes.append(f"In column {column.label}, 1 (or yes, true) marks {meaning}.")
    return np.fromiter(map(failed.__getitem__, column.cells), np.bool_, len(column.cells))


def holds_only_flags(column: Column) -> bool:
    """Whether every filled cell is 1, 0, yes, no, F, S or such."""
    words = _distinct_words(column, 12)
    marks = words - {""}
    return bool(marks) and len(words) < 12 and marks <= _FAILED | _SURVIVED | _YES | _NO | {"+", "*", "x"}


def spells_out_status(column: Column) -> bool:
    """Whether the cells alone show a status column: failed and censored, or F and S with no header."""
    words = _distinct_words(column, 12)
    if len(words) == 12 or not words <= _FAILED | _SURVIVED or not words & _FAILED:
        return False
    return not column.name or all(len(word) > 1 for word in words)


def mentions_survivors(column: Column) -> bool:
    """Whether any cell spells out that a unit did not fail."""
    spelled = {word for word in _SURVIVED if len(word) > 1}
    return any(
        isinstance(cell, str) and (" ".join(cell.casefold().split()) in spelled or "censored" in cell.casefold())
        for cell in set(column.cells)
    )


def _distinct_words(column: Column, most: int) -> set[str]:
    words = set()
    for cell in set(column.cells):
        words.add(_word(cell))
        if len(words) == most:
            break
    return words


def _word(cell: Cell) -> str:
    text = str(cell)
    if digit := _ZERO_OR_ONE.fullmatch(text):
        return digit[1]
    return " ".join(words_of(text.casefold())) if text[:1].isalpha() else text


def _legend(name: str) -> bool | None:
    """Whether 1 is a failure, by a header such as 'Status (1 = censored)'."""
    for digit, word, word_before, digit_after in _LEGEND.findall(name):
        meaning = (word or word_before).casefold()
        if meaning in _FAILED | _SURVIVED:
            return (meaning in _FAILED) == ((digit or digit_after) == "1")
    return None


def _unknown_status(column: Column, word: str) -> str:
    problem = "is not a known status. Write 1/0, F/S or failed/censored."
    if word[:1].isdigit():
        return f"{problem} If it counts units taken off test, give {column_option('removed', column.key)}."
    return f"{problem} If every row is a failure, ignore the column with {column_option('event', None)}."
