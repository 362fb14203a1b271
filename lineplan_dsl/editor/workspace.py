"""All the scenarios of a spec, with the scoring and the search that go on beside the edits."""

import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from filelock import FileLock, Timeout

from lineplan_dsl.editor.history import History, Step
from lineplan_dsl.editor.scenario import HISTORY_FILE, Scenario, new_folder
from lineplan_dsl.editor.scoring import ScoringProcess
from lineplan_dsl.runtime.diagnostics import InputError, Warn, cause_of, explained
from lineplan_dsl.runtime.files import check_writable, unused_name
from lineplan_dsl.sketching.appraisal import Appraisal
from lineplan_dsl.sketching.optimising import Follow
from lineplan_dsl.sketching.sketch import Sketch


@dataclass
class Job:
    scenario: Scenario
    text: str = "starting"
    is_stopped: bool = False
    ended: threading.Event = field(default_factory=threading.Event)


class Workspace:
    """Whoever reads or changes it holds `lock`."""

    def __init__(self, spec: Path, plan: Path | None, warn: Warn) -> None:
        self.folder = spec.with_name(f"{spec.stem}-scenarios")
        self.lock, self.version = threading.Condition(), 0
        self.job: Job | None = None
        self._appraisals: dict[object, Appraisal] = {}  # by service, like the next
        self._unscored: dict[object, str] = {}  # with the cause
        self._files, self._warn, self._is_open = (spec, plan), warn, True
        first = Sketch(spec, plan, warn=warn)
        check_writable(self.folder)
        self._only_one = FileLock(self.folder / ".lock", thread_local=False)
        try:
            self._only_one.acquire(timeout=0)
        except Timeout:
            cause = f"another `lpdsl serve` has {self.folder} open"
            raise InputError.of(cause, fix="use its address, or end it") from None
        self._open(first)
        self.appraisal(first)  # which compiles, while the terminal still shows progress
        begun = (
            x for x in self.scenarios.values() if x.history.steps[0].sketch.lines == first.lines
        )
        if not (next(begun, None) if plan else self.scenarios):
            self.add(unused_name(self.folder / "Draft").name, first)
        self._scoring = ScoringProcess(spec, plan)
        threading.Thread(target=self._keep_scoring, daemon=True).start()

    def _open(self, first: Sketch) -> None:
        self.first, self.scenarios, self.notices = first, dict[str, Scenario](), list[str]()
        self._times = self._times_of_files()
        files = (x for x in self.folder.glob(f"*/{HISTORY_FILE}") if not _is_linked(x))
        for file in sorted(files, key=lambda each: each.stat().st_mtime_ns):
            try:
                scenario = Scenario.opened(file.parent, first)
                self.scenarios[scenario.name] = scenario
            except (InputError, OSError) as error:
                self.notices.append(f"{file.parent} is not open, since {cause_of(error)}.")

    def _times_of_files(self) -> list[int]:
        files = self.first.basis.ground.spec.files
        return [path.stat().st_mtime_ns if path.exists() else 0 for path in files]

    def follow_spec(self) -> None:
        """Read it again, if it or one of its tables has changed."""
        if self.job or self._times == self._times_of_files():
            return
        try:
            self._open(Sketch(*self._files, warn=self._warn))
            self._scoring.close()
        except (InputError, OSError) as error:
            self._times = self._times_of_files()
            self.notices = [f"The figures are for the spec as it was, since now it says:\n{error}"]
        if not self.scenarios:
            self.add(unused_name(self.folder / "Draft").name, self.first)
        self.changed()

    def changed(self, scenario: Scenario | None = None) -> None:
        """That scenario comes last, which is where a page opens and the scoring begins."""
        with self.lock:
            if scenario:
                self.scenarios[scenario.name] = self.scenarios.pop(scenario.name)
            shown = {each.service for each in self._sketches()}
            self._appraisals = {x: y for x, y in self._appraisals.items() if x in shown}
            self.version += 1
            self.lock.notify_all()

    def add(self, name: str, sketch: Sketch) -> Scenario:
        scenario = Scenario(new_folder(self.folder, name), History((Step("", sketch),)))
        scenario.save(scenario.history)
        self.scenarios[scenario.name] = scenario
        self.changed()
        return scenario

    def rename(self, scenario: Scenario, name: str) -> None:
        old, new = scenario.name, new_folder(self.folder, name, scenario.folder)
        scenario.folder = scenario.folder.rename(new)
        self.scenarios[scenario.name] = self.scenarios.pop(old)

    def delete(self, scenario: Scenario) -> None:
        if len(self.scenarios) == 1:
            raise InputError.of("this is the only scenario", fix="begin another first")
        scenario.delete()
        del self.scenarios[scenario.name]

    def appraisal(self, sketch: Sketch) -> Appraisal:
        """The exact one if it has come, and else an estimate."""
        if sketch.service not in self._appraisals:
            self._appraisals[sketch.service] = sketch.appraise(exact=False)
        return self._appraisals[sketch.service]

    def why_unscored(self, sketch: Sketch) -> str:
        return self._unscored.get(sketch.service, "")

    def exact(self, sketch: Sketch) -> Appraisal:
        """It waits for the score, and lets go of the lock meanwhile."""
        self.lock.wait_for(lambda: sketch not in self._waiting())
        if not (appraisal := self.appraisal(sketch)).is_exact:
            raise InputError.of(self.why_unscored(sketch) or "this plan is still being changed")
        return appraisal

    def _sketches(self) -> Iterator[Sketch]:
        for scenario in reversed(self.scenarios.values()):
            yield from (scenario.shown, scenario.history.sketch)

    def _waiting(self) -> list[Sketch]:
        """A proposal in the making is not worth the search's time."""
        passing = self.job and self.job.scenario.history.proposal
        done = {*self._unscored, *(x for x, y in self._appraisals.items() if y.is_exact)}
        return [x for x in self._sketches() if x.service not in done and x is not passing]

    def _keep_scoring(self) -> None:
        while True:
            with self.lock:
                self.lock.wait_for(lambda: self._waiting() or not self._is_open)
                if not self._is_open:
                    return
                if self._scoring.has_ended:
                    self._scoring = ScoringProcess(*self._files)
                sketch, scoring = self._waiting()[0], self._scoring
            answer = scoring.score(sketch)
            with self.lock:
                if isinstance(answer, str):
                    self._unscored[sketch.service] = answer
                else:
                    self._appraisals[sketch.service] = answer
                self.changed()

    def search(
        self, scenario: Scenario, run: Callable[[Follow[Sketch]], Sketch], step: str
    ) -> None:
        """Its result becomes that step or, without one, a proposal."""
        if self.job:
            raise InputError.of(f"a search is running for {self.job.scenario.name}", fix="stop it")
        scenario.check_is_ours()
        self.job = job = Job(scenario)

        def propose(sketch: Sketch) -> None:
            with self.lock:
                scenario.save(replace(scenario.history, proposal=sketch))
                self.changed()

        def follow(text: str, best: Sketch | None) -> bool:
            job.text = text
            with suppress(InputError, OSError):  # the last save will say it
                if best:
                    propose(best)
            return job.is_stopped

        def work() -> None:
            try:
                sketch = run(follow)
                with self.lock:
                    old = scenario.history
                    scenario.save(old.then(step, sketch) if step else replace(old, proposal=sketch))
            except Exception as error:
                scenario.failure = explained(error)
            self.job = None
            self.changed()
            job.ended.set()

        scenario.failure = ""
        threading.Thread(target=work, daemon=True).start()

    def close(self) -> None:
        """A search is stopped, and its proposal saved."""
        with self.lock:
            self._is_open = False
            self._scoring.close()
            self.lock.notify_all()
        if job := self.job:
            job.is_stopped = True
            job.ended.wait()
        self._only_one.release()


def _is_linked(file: Path) -> bool:
    """A link could lead out of the spec's folder."""
    return file.is_symlink() or file.parent.is_symlink()
