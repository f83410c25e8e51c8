"""The experiments, each of which prints one table."""

from bench.reference import Instance, instances
from bench.regions.acasxu import acasxu
from bench.regions.offline import command, plain_loop, published_repair, violations
from bench.table import Table

_QUALITY = ["proved", "efficacy", "introduced", "safe_drift"]
_BASELINE_S = 20.0


def radius(quick: bool) -> None:
    table = Table("Balls around violations", [*_QUALITY, "rounds", "wall_s"])
    instance = Instance("range", "net_04")
    x = violations(instance, published=True)
    table.row(f"range, the authors' {len(x)}, radius 1", [command(instance, x, 1.0)])
    table.row("the paper's loop on points", [plain_loop(instance, x, 1.0, _BASELINE_S)])
    table.row("the published repair", [published_repair(instance, x, 1.0)])
    for family, size in () if quick else (("range", 1.0), ("rate", 2.0), ("keep_out", 0.5)):
        instance = instances(family)[0]
        x = violations(instance)
        table.row(f"{family}, all {len(x)}, radius {size:g}", [command(instance, x, size)])


def cover(quick: bool) -> None:
    loop = ["loop_after", "own_inside", "other_inside", "own_drift", "other_drift"]
    table = Table("Covers of all the training windows", [*_QUALITY, *loop, "wall_s"])
    for family in "range", "rate", "keep_out":
        chosen = instances(family)[: 1 if quick else 3]
        runs = [command(instance, instance.training(), None) for instance in chosen]
        table.row(f"{len(chosen)} of {family}", runs)


EXPERIMENTS = {each.__name__: each for each in (radius, cover, acasxu)}
