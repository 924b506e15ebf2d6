"""Reading instances, listing those that have a name, and saying what was read."""

from breakset.instances.catalogue.named import NamedInstance, named_instances
from breakset.instances.loading import load
from breakset.instances.summary import InstanceInfo, summarise

__all__ = ["InstanceInfo", "NamedInstance", "info", "list_instances", "load"]


def list_instances() -> list[NamedInstance]:
    """The names that `load` accepts: the papers' examples, then the cases of MATPOWER and PGLib-OPF."""
    return named_instances()


def info(instance: object) -> InstanceInfo:
    """What `load` reads from `instance`, and what it leaves out."""
    return summarise(load(instance))
