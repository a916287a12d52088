"""uecp generate"""

from typing import Annotated

from uecp_pyomo.cli.flags.common import option
from uecp_pyomo.cli.flags.inputs import instance_of, refuse_log_flags
from uecp_pyomo.cli.flags.instance import InstanceFlags
from uecp_pyomo.cli.flags.outputs import check_outputs, check_saved_path
from uecp_pyomo.cli.flags.solving import share
from uecp_pyomo.cli.printing.terminal import note, say
from uecp_pyomo.files.saved import save, saved_text
from uecp_pyomo.problem import generator
from uecp_pyomo.runtime import InputError


def generate(
    *,
    users: Annotated[int, option("N", "Each makes 1 to 15 requests.", "600")] = 600,
    contents: Annotated[int, option("N", "Their sizes are 1 to 10.", "200")] = 200,
    slots: Annotated[int, option("N", "Popularity is reshuffled in each.", "24")] = 24,
    zipf: Annotated[float, option("EXPONENT", "Of the popularity law.", "0.54")] = 0.54,
    capacity_share: Annotated[
        str | None, option("SHARE", "The capacity as a share of all sizes.", "0.5")
    ] = None,
    persistence: Annotated[
        str, option("SHARE", "The contents that keep their rank from slot to slot.", "0")
    ] = "0",
    size_spread: Annotated[
        float, option("SIGMA", "Make sizes uneven. Web logs have about 2.", "0")
    ] = 0,
    seed: Annotated[int, option("N", "The same seed gives the same instance.", "0")] = 0,
    flags: InstanceFlags,
    out: Annotated[
        str | None, option("FILE", "Where to save it: .json or .json.gz.", "standard output")
    ] = None,
) -> None:
    """Draw a random instance as in the paper's experiments, and save it."""
    refuse_log_flags(flags, None, "a generated instance")
    if capacity_share and flags.capacity:
        raise InputError("--capacity and --capacity-share both set the capacity. Give one.")
    check_outputs(flags.inputs((), None), (out, check_saved_path))
    fraction = share(capacity_share or "0.5", "--capacity-share")
    variations = {"persistence": share(persistence, "--persistence"), "size_spread": size_spread}
    drawn = generator.generate(users, contents, slots, zipf, fraction, seed, **variations)
    instance = instance_of(drawn, flags)
    if out:
        save(instance, out)
        note(f"Wrote {out}.")
    else:
        say(saved_text(instance).rstrip())
