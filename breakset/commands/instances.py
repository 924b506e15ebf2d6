"""`breakset instances`."""

from dataclasses import asdict

from breakset.commands.shared.terminal import AsJson, print_json, print_table


def command(as_json: AsJson = False) -> None:
    """List the instances that can be given by name."""
    from breakset.api.loading import list_instances

    listed = list_instances()
    if as_json:
        print_json({"instances": [asdict(entry) for entry in listed]})
    else:
        print_table(["name", "origin", "summary"], [(e.name, e.origin, e.summary) for e in listed])
