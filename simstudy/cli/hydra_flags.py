"""The flags of a Hydra program. ``--cfg`` works, and the others are refused with advice."""

from collections.abc import Sequence

from simstudy.core.errors import InputError

_SWEEP = (
    "one run covers the whole grid. Leave it out, and give the values as an axis: "
    "'grid.n=[50,100]'. For several seeds, run once for each with its own --out"
)
_FILE = "name the study, or the path of its YAML file, first: simstudy run conf/my.yaml"
_CLUSTER = "use cluster=slurm or cluster=htcondor, or `simstudy jobs`"
_ADVICE = {
    **dict.fromkeys(["--multirun", "-m", "hydra.mode", "hydra/sweeper", "hydra.sweeper"], _SWEEP),
    **dict.fromkeys(["--config-name", "-cn", "--config-path", "-cp", "--config-dir", "-cd"], _FILE),
    **dict.fromkeys(["hydra/launcher", "hydra.launcher"], _CLUSTER),
    **dict.fromkeys(["hydra.run", "hydra.sweep"], "choose the run's folder with --out DIR"),
    **dict.fromkeys(["--info", "-i", "--hydra-help"], "see `simstudy list`, and --cfg job"),
    **dict.fromkeys(["--package", "-p"], "--cfg job prints the whole config"),
    "--run": "leave it out",
}


def translated(words: Sequence[str]) -> tuple[list[str], bool]:
    """Return the arguments for simstudy's parser, and whether ``--cfg`` asks to see the config."""
    if not words or (words[0] not in ("run", "plan", "jobs") and not words[0].startswith("-")):
        return list(words), False
    kept, show, rest = [], False, list(words)
    while rest:
        word = rest.pop(0)
        key, _, value = word.lstrip("+~").partition("=")
        if key in ("--cfg", "-c") and not words[0].startswith("-"):
            if (value or (rest.pop(0) if rest else "")) not in ("job", "all"):
                raise InputError(f"{key}: there is only the study's own config. Use --cfg job")
            show = True
        elif advice := _ADVICE.get(key) or _ADVICE.get(".".join(key.split(".")[:2])):
            raise InputError(f"{key}: {advice}")
        elif key.startswith(("hydra.", "hydra/")) and value:
            raise InputError(f"{key}: Hydra only composes the config here. Leave it out")
        elif key != "--resolve":  # the config is always shown resolved
            kept.append(word)
    return kept, show
