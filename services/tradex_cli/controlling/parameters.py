"""What the commands' parameters share, and groups of options that several commands take."""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

Terms = dict[str, Any]
Name = Annotated[str, Argument(help="The account's name.")]


class Group(NamedTuple):
    """A parameter that is annotated with this stands for those of `read`, and gets what `read` makes of them."""

    read: Callable[..., Any]


def group_of(parameter: Parameter) -> Group | None:
    return next((each for each in getattr(parameter.annotation, "__metadata__", ()) if isinstance(each, Group)), None)


def spread(parameter: Parameter) -> list[Parameter]:
    """What stands for it on the command line."""
    group = group_of(parameter)
    parameters = signature(group.read).parameters.values() if group else [parameter]
    return [each.replace(kind=Parameter.KEYWORD_ONLY) for each in parameters]


def gather(parameter: Parameter, values: dict[str, Any]) -> Any:
    """Its value, from those of the command line."""
    if group := group_of(parameter):
        return group.read(**{each.name: values[each.name] for each in spread(parameter)})
    return values[parameter.name]


def number(help: str, default: str | bool = False) -> Any:
    return Option(metavar="N", help=help, show_default=default)


def given(**values: object) -> Terms:
    return {name: value for name, value in values.items() if value is not None}


def removable(terms: Terms) -> Terms:
    """The word `none` removes a term, as null does in the protocol."""
    return {name: None if str(value).lower() == "none" else value for name, value in terms.items()}
