"""The `fcspectral` command."""

import gc
import io
import sys
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Group, Parameter

from fcspectral.cli import compare_command, memory, study_command, subject_commands, time_command
from fcspectral.cli.display import print_error
from fcspectral.cli.flags import flatten_option_groups, respell
from fcspectral.cli.guides import GUIDES
from fcspectral.core.errors import InputError
from fcspectral.core.version import __version__

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130

flatten_option_groups()
app = App(
    name="fcspectral",
    help="Frequency-specific brain connectivity from fMRI, EEG and spike trains.",
    help_formatter=GUIDES["fcspectral"],
    version=__version__,
    group_arguments=Group("Arguments", sort_key=-2),
    group_parameters=Group("Options", sort_key=-1),
    default_parameter=Parameter(negative_iterable=(), json_dict=False, json_list=False),
    result_action="return_int_as_exit_code_else_zero",
    suppress_keyboard_interrupt=False,
)
for command in (
    subject_commands.demo,
    subject_commands.run,
    compare_command.compare,
    time_command.time_resolved,
    subject_commands.report,
    subject_commands.atlases,
):
    app.command(command, help_formatter=GUIDES[command.__name__])
app.command(
    study_command.study, config=study_command.apply_settings_file, help_formatter=GUIDES["study"]
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    try:
        words = respell(sys.argv[1:] if arguments is None else arguments)
        return int(app(words, exit_on_error=False))
    except CycloptsError:  # already shown
        return BAD_INPUT
    except InputError as error:
        print_error(error)
        return BAD_INPUT
    except (OSError, MemoryError) as error:  # the machine's trouble, where a traceback is no help
        print_error(f"{type(error).__name__}: {error}. Check the disk, permissions and memory.")
        return FAILED
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED


def run_as_program() -> None:
    """Run the command line in a process of its own, and exit."""
    memory.put_off_garbage_collection()
    memory.keep_freed_memory()
    if isinstance(sys.stdout, io.TextIOWrapper):  # an ASCII terminal cannot show every name
        sys.stdout.reconfigure(errors="backslashreplace")
    code = main()
    gc.freeze()
    sys.exit(code)
