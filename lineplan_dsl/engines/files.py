"""The three files that AMPL needs to solve a model."""

import re
from collections.abc import Iterable, Iterator, Mapping

from lineplan_dsl.engines.data import Member, ModelData

_LABEL_LENGTH = 200


def model_files(model: str, data: ModelData, solver: str) -> dict[str, str]:
    """`model.mod`, `model.dat` and `model.run`; `ampl model.run` solves them."""
    return {
        "model.mod": model,
        "model.dat": "".join(data_statements(data, labelled=True)),
        "model.run": _run_script(solver),
    }


def data_statements(data: ModelData, *, labelled: bool = False) -> Iterator[str]:
    """A data file that AMPL and MathProg both read, a statement at a time."""
    yield f"data;\n\n{data.text}"
    for name, value in data.scalars.items():
        yield f"param {name} := {_number(value)};\n"
    for name, members in data.sets.items():
        if labelled and (labels := data.labels.get(name)):
            yield f"set {name} :=\n{_labelled(members, labels)};\n"
        else:
            yield f"set {name} := {_listed(members)};\n"
    for name, lists in data.indexed_sets.items():
        for key, members in lists.items():
            yield f"set {name}[{_joined(key, ',')}] := {_listed(members)};\n"
    for name, values in data.parameters.items():
        if len(values):
            rows = [f"  {_joined(key, ' ')} {_number(value)}\n" for key, value in values.items()]
            yield f"param {name} :=\n{''.join(rows)};\n"
    yield "\nend;\n"


def comment(label: str) -> str:
    """Text that cannot leave a `#` comment: one line, and no backslash to continue it."""
    printable = "".join(c if c.isprintable() and c != "\\" else " " for c in label)
    return " ".join(printable.split())[:_LABEL_LENGTH]


def _number(value: float) -> str:
    # MathProg refuses subnormal numbers.
    return repr(float(value)).removesuffix(".0") if not abs(value) < 1e-300 else "0"


def _joined(member: Member, separator: str) -> str:
    return separator.join(map(str, member)) if isinstance(member, tuple) else str(member)


def _written(member: Member) -> str:
    return f"({_joined(member, ',')})" if isinstance(member, tuple) else str(member)


def _listed(members: Iterable[Member]) -> str:
    paired = isinstance(next(iter(members), None), tuple)
    return " ".join(map(_written if paired else str, members))


def _labelled(members: Iterable[Member], labels: Mapping[Member, str]) -> str:
    return "".join(
        f"  {_written(member)}  # {comment(labels[member])}\n"
        if member in labels
        else f"  {_written(member)}\n"
        for member in members
    )


def _run_script(solver: str) -> str:
    name = re.sub(r"\s", " ", solver).replace("'", "''")
    return (
        "# Run `ampl model.run` in this folder.\n"
        "model model.mod;\n"
        "data model.dat;\n"
        f"option solver '{name}';\n"
        "solve;\n"
        "display solve_result;\n"
        'printf {j in 1.._nobjs} "%s = %.10g\\n", _objname[j], _obj[j];\n'
        'printf {j in 1.._nvars: abs(_var[j]) > 1e-9} "%s = %.10g\\n", _varname[j], _var[j];\n'
    )
