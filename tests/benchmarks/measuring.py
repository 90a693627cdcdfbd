"""What the benchmarks share. Each runs on a throwaway installation, and reports ratios from one run."""

import os
import re
import subprocess
import sys
from pathlib import Path


def start_django():
    """Start throwaway servers, and set Django up on them."""
    import django
    from django.core.management import call_command

    import tests.servers  # noqa: F401

    os.environ["DJANGO_SETTINGS_MODULE"] = "panel.settings"
    django.setup()
    call_command("prepare", verbosity=0)


def peak_megabytes(pid="self"):
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def in_own_process(module, *arguments):
    """The numbers that a run of the module prints."""
    return [
        float(each) for each in subprocess.check_output([sys.executable, "-m", module, *map(str, arguments)]).split()
    ]


def verdict(name, figure, most=None, least=None):
    met = (most is None or figure <= most) and (least is None or figure >= least)
    target = f"at most {most}" if least is None else f"at least {least}"
    print(f"{name}: {figure:.2f} ({target}){'' if met else ' MISSED'}", flush=True)
    return met
