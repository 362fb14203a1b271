"""`python -m tests.reference_models` writes `models/` again from the templates."""

from pathlib import Path

from lineplan_dsl.formulations.render import SUFFIX, _environment, _render

ROOT = Path(__file__).resolve().parent.parent
PARTS = {"base", "enumerated"}  # only ever extended
PAPER = {"has_rules": True, "has_allowed_frequencies": True} | dict.fromkeys(
    ("has_sums", "has_price", "has_own_term", "measures", "named_rules", "looked_up"), ()
)
BEYOND = "has_fractions", "has_whole_vehicles", "has_bands", "has_one_way_calls"


def current_models():
    """With all the optional parts of the paper's problem; and `cgn-wait` with the others too."""
    names = (path.name.removesuffix(SUFFIX) for path in (ROOT / "templates").glob(f"*{SUFFIX}"))
    plain, whole = (PAPER | dict.fromkeys(BEYOND, beyond) for beyond in (False, True))
    models = {f"{x}.mod": _render(_environment(None), x, plain) for x in names if x not in PARTS}
    return models | {"cgn-wait-bands.mod": _render(_environment(None), "cgn-wait", whole)}


if __name__ == "__main__":
    for stale in (ROOT / "models").glob("*.mod"):
        stale.unlink()
    for name, text in current_models().items():
        (ROOT / "models" / name).write_text(text)
