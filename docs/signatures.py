"""Constructor signatures for the API reference. Records become dataclasses only when imported."""

import inspect

import griffe

import hljax
from hljax.numerics.record import Record


class RecordSignatures(griffe.Extension):
    def on_class_instance(self, *, cls, **_):
        record = getattr(hljax, cls.name, None)
        if not (cls.docstring and isinstance(record, type) and issubclass(record, Record)):
            return
        signature = inspect.signature(record)
        if parameters := [p.replace(annotation=p.empty) for p in signature.parameters.values()]:
            bare = signature.replace(parameters=parameters, return_annotation=signature.empty)
            cls.docstring.value = f"`hl.{cls.name}{bare}`\n\n{cls.docstring.value}"
