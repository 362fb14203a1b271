"""What all the sketches on one spec share: its builds, and today's scores."""

import hashlib
from functools import cached_property, lru_cache
from pathlib import Path

from lineplan_dsl.engines.factory import check_available
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.loading.plans import read_plan
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.report.town_map import is_town
from lineplan_dsl.results.assemble import outline
from lineplan_dsl.run import spec_name
from lineplan_dsl.runtime.diagnostics import Warn
from lineplan_dsl.sketching.appraisal import Scored, estimated, scored
from lineplan_dsl.sketching.ground import Ground
from lineplan_dsl.sketching.lines import Additions
from lineplan_dsl.spec.loader import load_spec, parse_spec


class Basis:
    """Without `solve.start`, the first plan stands for today's."""

    def __init__(self, path: Path, plan: Path | None, warn: Warn) -> None:
        spec, self.name, self.path = load_spec(path), spec_name(path), path.resolve()
        check_available(spec.options)
        instance = build_instance(spec, warn=warn, for_given_plan=True)
        self.ground, start = Ground(spec, instance), instance.start or Plan()
        bare = outline(self.name, self.ground.without_rules, Plan())
        self.is_town, self.bands = is_town(bare), bare.bands
        digests = (hashlib.sha256(x.read_bytes()).digest() for x in spec.files if x.is_file())
        self.digest = hashlib.sha256(b"".join(digests)).hexdigest()[:20]
        given = start if plan is None else read_plan(plan, spec, instance, warn)
        self.first = tuple(self.ground.lines_of(given))
        self.for_estimates = lru_cache(4)(self._for_estimates)
        self.built = lru_cache(2)(self._built)
        self._todays_scores: dict[Additions, Scored | None] = {}

    @cached_property
    def todays_estimate(self) -> Scored | None:
        today = self._today(self.ground)
        return estimated(self.name, self.ground, today) if today else None

    def _today(self, ground: Ground) -> Plan:
        return ground.instance.start or ground.plan(self.first)

    def _for_estimates(self, additions: Additions) -> Ground:
        return self.ground.patched(additions) if any(additions) else self.ground

    def _built(self, text: str, overrides: tuple[str, ...] = ()) -> Ground:
        """As the command line would."""
        spec = parse_spec(text, self.path.parent, overrides)
        return Ground(spec, build_instance(spec))

    def todays_score(self, additions: Additions, ground: Ground) -> Scored | None:
        """On a ground with these additions, since a new stop may change the demand."""
        if additions not in (known := self._todays_scores):
            today, latest = self._today(ground), list(known.items())[-1:]
            known = dict(
                [*latest, (additions, scored(self.name, ground, today) if today else None)]
            )
            self._todays_scores = known
        return known[additions]
