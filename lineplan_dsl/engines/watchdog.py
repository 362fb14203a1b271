"""The process that ends AMPL and its solver if ours is killed before it can."""

from lineplan_dsl.runtime.processes import kill_with_descendants, running, wait_for_parent_to_end


def main(pids: str) -> None:
    watched = running(map(int, pids.split()))
    wait_for_parent_to_end()
    kill_with_descendants(watched)
