"""What a column's name says: its role and its unit."""

import re
import unicodedata

from hljax.files.grid import Cell


def _vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


UNITS = _vocabulary(
    "ns us μs ms s sec secs second seconds min mins minute minutes h hr hrs hour hours d day days wk wks "
    "week weeks mo month months y yr yrs year years cycle cycles kcycles kilocycles km mi mile miles "
    "rev revs revolutions std stunden minuten tage zyklen heures jours horas dias"
)
_TIME = _vocabulary(
    "time times lifetime lifetimes life lives ttf age duration runtime mileage survtime futime "
    "zeit ausfallzeit lebensdauer dauer laufzeit temps duree tiempo duracion tempo durata tijd czas tid "
    "время 時間 时间"
)
_FAILURE = _vocabulary("failure failed fail event breakdown death died dead ausfall ausgefallen")
_CENSORED = _vocabulary("censored suspended suspension survived zensiert censure censurado censurato")
_STATUS = _vocabulary("status statut estado stato статус")
_UNSURE = _vocabulary("censor censoring cens state outcome result zustand etat")
_REMOVED = _vocabulary("removed removal removals withdrawn withdrawal withdrawals entnommen entfernt")
_COUNT = _vocabulary("count counts qty quantity freq frequency anzahl nombre cantidad")
_FILLER = _vocabulary(
    "of to in at the is was on i j until unit units item items test observed observation total "
    "elapsed operating running survival service data bis zum de vie"
)
_AMOUNT = _vocabulary("n no num number")
_FLAG = _vocabulary("flag indicator code type")
_BOUND = _vocabulary("bound limit end endpoint interval inspection")
_LABELS = _vocabulary(
    "id no nr index idx unnamed row i j serial sn specimen sample unit item part batch lot group rig "
    "station channel position run replicate stage rank order sex gender treatment arm"
)
_WHOLE_NAMES = {
    **dict.fromkeys(["t", "x", "t i", "x i", "ti", "xi"], "time"),
    **dict.fromkeys(["r", "r i", "ri", "r j", "scheme", "censoring scheme"], "removed"),
    **dict.fromkeys(["from", "left", "von", "lo", "low", "interval start"], "lower"),
    **dict.fromkeys(["to", "right", "bis", "hi", "high", "interval end"], "upper"),
    **dict.fromkeys(["n", "number", "units", "number of units", "no of units", "n units"], "count"),
    **dict.fromkeys(["delta", "δ", "observed"], "event"),
    **dict.fromkeys(["f s", "f or s", "s f", "f c"], "unsure"),
    **dict.fromkeys(["tstart", "tl", "enter", "entered", "t entry"], "entry"),
    **dict.fromkeys(["tstop", "time to f or s"], "time"),
    **dict.fromkeys(["last inspected", "last inspection", "previous inspection"], "since"),
    "number in state": "count",
    "state end time": "time",
    "state f or s": "unsure",
    "right censored": "censored",
}
_HINTS = _CENSORED | _STATUS | _UNSURE | {"events"}
_HINTED = {
    "weight": _vocabulary("weight weights wt wts wgt multiplicity cases replicates"),
    "start": _vocabulary("start begin entry entered enter from since t0 tstart installed install trunc inspected"),
    "cause": _vocabulary("mode modes cause causes reason verdict disposition fault"),
    "unit": _vocabulary("id serial sn unit specimen subject patient"),
    "machine": _vocabulary("system machine engine vehicle device asset equipment"),
}
TIME_ROLES = ("time", "lower", "upper", "end")
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


def words_of(name: str) -> list[str]:
    """The words of a name in lower case and without accents: 'FailureTime_h' has three."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)
    letters = unicodedata.normalize("NFKD", spaced).casefold()
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def same_name(name: Cell, wanted: str) -> bool:
    """Whether the user means this column, letter case, spacing and a bracketed unit aside."""
    words = words_of(wanted)
    return isinstance(name, str) and bool(words) and words in (words_of(name), _main_words(name))


def role_of(name: Cell) -> str | None:
    """A role of `columns`, or one that the other columns or the values must settle.

    Under "status" 1 is a failure by convention, and under "unsure" it could be either. "since" is the inspection
    before the time. "start" and "end" are bounds, or an entry and a time.
    """
    if not isinstance(name, str) or len(name) > 100:
        return None
    words = _main_words(name)
    for whole in (words, [word for word in words if word not in UNITS]):
        if " ".join(whole) in _WHOLE_NAMES:
            return _WHOLE_NAMES[" ".join(whole)]
    found = set(words) - _FILLER
    of_time = _TIME | UNITS | _FAILURE
    for role, telling, beside in (
        ("entry", {"entry", "truncation", "truncated"}, _TIME | UNITS | {"left", "late", "delayed"}),
        ("start", {"start", "begin"}, _TIME | UNITS),
        ("end", {"end", "stop", "exit"}, _TIME | UNITS),
        ("lower", {"lower", "left", "untere", "untergrenze"}, of_time | _BOUND),
        ("upper", {"upper", "right", "obere", "obergrenze"}, of_time | _BOUND),
        ("time", _TIME | (UNITS - {"d", "s", "y"}), of_time | {"or", "censoring", "suspension"}),
        ("removed", _REMOVED, _AMOUNT | _COUNT | {"r", "survivors"}),
        ("count", _COUNT, _AMOUNT),
        ("censored", _CENSORED, _FLAG),
        ("event", _FAILURE, _FLAG - {"code", "type"} | _STATUS),
        ("status", _STATUS, _FLAG),
        ("unsure", _UNSURE, _FLAG | _STATUS),
    ):
        if found & telling and found <= telling | beside:
            return role
    return None


def unit_of(name: str) -> str | None:
    """'h' from 'Time (h)', 'time_h', 'Time in h' or 'Time / h'."""
    for inside in _BRACKETED.findall(name):
        if len(inside.strip()) and "=" not in inside and inside.strip() not in ("i", "j"):
            return inside.strip().removeprefix("in ")
    words = re.sub(r"\bf (or )?s\b", "", " ".join(words_of(name))).split()  # That S is a suspension.
    return next((word for word in reversed(words) if word in UNITS), None)


def is_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and " ".join(words_of(cell)) in UNITS


def is_label(name: str) -> bool:
    """Whether the column identifies or groups the units, such as 'Specimen no.' or 'batch'."""
    return name == "#" or bool(_LABELS.intersection(words_of(name)))


def is_only_label(name: str) -> bool:
    """True of 'Batch no.', but not of 'Unit OK'."""
    words = set(words_of(name))
    return bool(words) and words <= _LABELS | _AMOUNT


def hints_at_censoring(name: str) -> bool:
    return bool(_HINTS.intersection(words_of(name)))


def hints_at_count(name: str) -> bool:
    words = set(words_of(name))
    counted = words & (_FAILURE | _CENSORED) and words & _AMOUNT
    return bool(counted or words & (_COUNT | _REMOVED | {"failures", "suspensions", "survivors"}))


def hints_at(kind: str, name: str) -> bool:
    return bool(_HINTED[kind].intersection(words_of(name)))


def names_a_unit(name: str, kind: str = "unit") -> bool:
    """True of 'Serial no.', but not of 'Subset ID'."""
    words = set(words_of(name))
    return bool(words & _HINTED[kind]) and words <= _HINTED["unit"] | _HINTED[kind] | _AMOUNT | {"nr"}


def hints_at_time(name: str) -> bool:
    return bool(_TIME.intersection(words_of(name)))


def _main_words(name: str) -> list[str]:
    return words_of(_BRACKETED.sub(" ", name)) or words_of(name)
