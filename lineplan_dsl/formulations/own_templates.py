"""Which of the user's templates a model reads, and what in them has no effect."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import jinja2
from jinja2 import meta, nodes

from lineplan_dsl.formulations.render import BASE, SUFFIX, template_path
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place
from lineplan_dsl.runtime.resources import bundled
from lineplan_dsl.spec.mistakes import did_you_mean, some_of
from lineplan_dsl.spec.options import SolveOptions
from lineplan_dsl.text.decoding import read_text


def templates_in(folder: Path) -> list[str]:
    """The names of its templates, and of the files in it that they include."""
    read = _read_by([file.name for file in folder.glob("*.j2")], folder)
    return sorted(name for name in read if (folder / name).is_file() and _stays_inside(name))


def _bundled_models() -> list[str]:
    return sorted(f.name.removesuffix(SUFFIX) for f in bundled("templates").glob(f"*{SUFFIX}"))


def without_effect(options: SolveOptions, models: list[str], user: str) -> Iterator[Diagnostic]:
    """`user` is what solves these models, such as "method ptn"."""
    if (folder := options.templates) is None:
        return
    known = [model + SUFFIX for model in _bundled_models()]
    used, usable = _read_by([m + SUFFIX for m in models], folder), _read_by(known, folder)
    files = [file for file in sorted(folder.iterdir()) if _is_meant_as_template(file, options)]
    if not files:
        fix = f"name each like the one it replaces, as in `{BASE}`"
        yield Diagnostic("the folder `solve.templates` has no template", Place(str(folder)), fix)
    for file in files:
        if name := _name_among(used, file):
            yield from _idle_parts(name, folder)
        elif _name_among(usable, file):
            fix = f"it uses {some_of((each for each in known if each in used), len(known))}"
            yield Diagnostic(f"{user} does not use this template", Place(str(file)), fix)
        else:
            cause = "no bundled template has this name, so the file is not used"
            yield Diagnostic(cause, Place(str(file)), did_you_mean(file.name, known))
    main = models[0] + SUFFIX
    if options.constraints and _has_base(main, None) and not _has_base(main, folder):
        cause = f"`solve.constraints` is not added to `{main}`, which does not extend `{BASE}`"
        yield Diagnostic(cause, Place(str(folder)), "write the constraints into the template")


def _read_by(names: Iterable[str], folder: Path | None) -> dict[str, nodes.Template]:
    """These templates, and all that they extend or include."""
    found: dict[str, nodes.Template] = {}
    waiting = list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name] = nodes.Template([])
            with suppress(InputError, jinja2.TemplateError):  # rendering it says what is wrong
                found[name] = jinja2.Environment().parse(read_text(template_path(name, folder)))
            waiting += filter(None, meta.find_referenced_templates(found[name]))
    return found


def _idle_parts(name: str, folder: Path) -> Iterator[Diagnostic]:
    """Of a template that extends another, Jinja shows only the blocks that the other has."""
    others = _read_by([name], folder)
    template, file = others.pop(name), str(folder / name)
    extends = template.find(nodes.Extends)
    if not (extends and others and all(each.body for each in others.values())):
        return
    blocks = sorted(
        {block.name for each in others.values() for block in each.find_all(nodes.Block)}
    )
    for node in template.body:
        if isinstance(node, nodes.Block) and node.name not in blocks:
            cause = f"the template that this extends has no block `{node.name}`, so it is not used"
            yield Diagnostic(cause, Place(file, node.lineno), did_you_mean(node.name, blocks))
        elif isinstance(node, nodes.Output) and node.lineno >= extends.lineno:
            rows = "".join(part.data for part in node.find_all(nodes.TemplateData)).splitlines()
            if ampl := [n for n, row in enumerate(rows) if row.partition("#")[0].strip()]:
                place = Place(file, node.lineno + ampl[0])
                fix = "put it in a block, such as `constraints`, after `{{ super() }}`"
                yield Diagnostic(
                    "this text stands outside any block, so it is not used", place, fix
                )


def _is_meant_as_template(file: Path, options: SolveOptions) -> bool:
    """Also `ptn.mod` or `ptn.mod.j2.txt`, unless it is a backup beside the real one."""
    if file.name.startswith(".") or not file.is_file():
        return False
    model, _, ending = file.name.lower().replace("_", "-").partition(".")
    is_near = any(model == each.replace("_", "-") for each in _bundled_models())
    is_near &= any(word in ending for word in ("mod", "j2", "jinja"))
    is_other = (file.parent / f"{file.name.partition('.')[0]}{SUFFIX}").exists() or (
        options.constraints is not None and options.constraints.resolve() == file.resolve()
    )
    return file.suffix == ".j2" or (is_near and not is_other)


def _name_among(names: Iterable[str], file: Path) -> str | None:
    """Some systems take `PTN.mod.j2` for `ptn.mod.j2`."""
    paths = {name: file.parent / name for name in names}
    return next(
        (name for name, path in paths.items() if path.is_file() and path.samefile(file)), None
    )


def _has_base(name: str, folder: Path | None) -> bool:
    return any(Path(each).name == BASE for each in _read_by([name], folder))


def _stays_inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts
