"""The engine that needs no licence: GLPK translates, and HiGHS or CBC solves."""

import shutil
from collections.abc import Collection, Mapping
from contextlib import closing
from typing import cast

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.engines.incremental.outline import TooIntricate
from lineplan_dsl.engines.incremental.patch import Patch, patch_for, patch_rewriting
from lineplan_dsl.engines.incremental.removal import Removal, deletions
from lineplan_dsl.engines.matrix import Block, Name
from lineplan_dsl.engines.process import Worker
from lineplan_dsl.engines.remote import RemoteEngine, data_text
from lineplan_dsl.engines.store import Change
from lineplan_dsl.engines.vetting import vet
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.options import SolveOptions

SOLVERS = ("highs", "cbc")


def check_solver(solver: str) -> None:
    if solver not in SOLVERS:
        raise InputError.of(
            f"the embedded engine has no solver `{solver}`",
            fix="set `solve.solver` to highs or cbc, or `solve.engine` to ampl",
        )
    if solver == "cbc" and not shutil.which("cbc"):
        raise InputError.of(
            "`solve.solver` is cbc, but there is no `cbc` on the PATH",
            fix="install it (`apt install coinor-cbc`, `brew install cbc`), "
            "or set `solve.solver` to highs",
        )


def translated(model: str, data: ModelData, options: SolveOptions, deadline: Deadline) -> Block:
    with closing(EmbeddedEngine(options)) as engine:
        return engine.matrix(model, data, deadline)


class EmbeddedEngine(RemoteEngine):
    def matrix(self, model: str, data: ModelData, deadline: Deadline) -> Block:
        """In place of loading it."""
        self._model = model
        with self._refusals_placed():
            vet(model)
        return cast(Block, self._call(("matrix", model, data_text(data, deadline)), deadline))

    def written(self, suffix: str, tags: Mapping[Name, str], deadline: Deadline) -> str:
        """The loaded model as `mps` or `lp`. It cannot be solved afterwards."""
        return cast(str, self._call(("written", suffix, tags), deadline))

    def _start_worker(self, deadline: Deadline) -> Worker:
        return Worker.acquire()

    def _patch(self, change: Change, deadline: Deadline) -> bool:
        if self._meets_text(change.names):
            return False
        try:
            self._merge(patch_for(self._outline, self._store, change), deadline)
        except (TooIntricate, InputError):
            # If the fault is in the data, the full translation names it at the model's own line.
            return False
        return True

    def _merge(self, patch: Patch, deadline: Deadline) -> None:
        if not patch.roles:
            return
        request = ("merge", patch.model, data_text(patch.data, deadline), patch.roles)
        if stale := self._call(request, deadline):
            self._merge(patch_rewriting(self._outline, self._store, stale), deadline)

    def _shrink(self, removal: Removal, deadline: Deadline) -> bool:
        if self._meets_text(removal.names):
            return False
        try:
            doomed = deletions(self._outline, removal)
        except TooIntricate:
            return False
        self._call(("delete", *doomed), deadline)
        return True

    def _meets_text(self, changed: Collection[str]) -> bool:
        """Whether a statement needs both these and data that came as text, which patches lack."""
        store, needs = self._store, dict[str, set[str]]()
        if not store.text:
            return False
        as_text = store.names_in_text & self._outline.statements.keys()
        for name, statement in self._outline.statements.items():
            used = (each.name for each in (*statement.domain_references, *statement.references))
            needs[name] = {name}.union(*(needs.get(each, ()) for each in used))
            if needs[name] & as_text and not needs[name].isdisjoint(changed):
                return True
            if name in self._outline.variables and not needs[name] & as_text:
                needs[name] = set()  # its bounds may change without its rows
        return False
