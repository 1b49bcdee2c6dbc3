"""What the launch files share. Only they import this, as it needs launch and launch_ros."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from carve_ros.nodes.process import LAUNCH_ARGUMENTS

_FLAGS = {"true": True, "false": False, "True": True, "False": False}


class Argument(NamedTuple):
    """A launch argument. One with no default is required; one left empty is not passed on."""

    name: str
    description: str
    default: str | None = ""
    choices: Sequence[str] | None = None
    is_number: bool = False

    def value(self, text: str) -> Any:
        """Text that is not of the right type goes on as it is, for the node to name."""
        if self.is_number:
            with suppress(ValueError):
                return float(text)
        return _FLAGS.get(text, text) if self.choices else text


def flag(name: str, description: str) -> Argument:
    """An argument that is true or false, or is left to the parameter file."""
    return Argument(name, description, "", ["", *_FLAGS])


BUDGET = Argument("latency_budget_ms", "A cycle that takes longer is refused", is_number=True)


def launch_description(
    arguments: Sequence[Argument], actions: Callable[[dict[str, Any]], list[Any]]
) -> Any:
    """Declare the arguments, and at launch call `actions` with the values that are not empty."""

    def start(context: Any) -> list[Any]:
        values: dict[str, Any] = {}
        for argument in arguments:
            if text := context.launch_configurations[argument.name]:
                values[argument.name] = argument.value(text)
        ours = _parameter_names() - {a.name for a in arguments}
        warnings = [
            LogInfo(msg=f"{name}:= is IGNORED: it is no launch argument; put it in a params_file")
            for name in sorted(ours & context.launch_configurations.keys())
        ]
        return [*warnings, *actions(values)]

    declarations = [
        DeclareLaunchArgument(
            a.name, default_value=a.default, description=a.description, choices=a.choices
        )
        for a in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _parameter_names() -> set[str]:
    try:
        from carve_ros.model.config import Config
        from carve_ros.nodes.pipeline.settings import Settings
    except ImportError:  # The node says what is missing.
        return set()
    return {*Config.model_fields, *Settings.model_fields}


def carve_node(
    executable: str, parameters: Mapping[str, Any], files: Sequence[str | Path] = (), **options: Any
) -> Any:
    """One of our executables. Later files win over earlier ones, and `parameters` over all."""
    # launch_ros would pass over a file that is missing, and the node would run on its defaults.
    loading = [word for file in files for word in ("--params-file", str(Path(file).expanduser()))]
    return Node(
        package="carve_ros",
        executable=executable,
        ros_arguments=loading or None,
        parameters=[{LAUNCH_ARGUMENTS: dict(parameters)}] if parameters else None,
        output="screen",
        additional_env={"PYTHONUNBUFFERED": "1"},
        **options,
    )
