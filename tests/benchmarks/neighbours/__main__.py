"""`./run benchmark neighbours [SCENE...]` plays the named scenes, or all, and prints their figures."""

import argparse
import contextlib
import sys
import time
import traceback
from dataclasses import dataclass

from tests.benchmarks.neighbours import memory, noise, outages
from tests.benchmarks.neighbours.figures import Figure, print_list, print_table
from tests.benchmarks.neighbours.stage import Stage
from tests.installation.running import ROOT

SCENES = {
    scene.__name__: scene
    for scene in (
        noise.nothing,
        noise.deleted_webhooks,
        noise.missing_mms_file,
        noise.silent_report_addresses,
        noise.silent_mail_server,
        noise.stalled_uploads,
        outages.redis_down,
        outages.redis_frozen,
        outages.full_disk,
        memory.workbook_with_far_row,
        memory.workbook_with_far_column,
        memory.wide_csv,
        memory.huge_photo,
        memory.millions_of_recipients,
        memory.empty_lists,
        memory.smsapi_long_list,
        memory.smsapi_parameters,
        memory.smsapi_own_texts,
        memory.huge_text,
        memory.escaped_form,
        memory.serwersms_details,
        noise.gateway_to_large_group,
        noise.saved_preferences,
        noise.steered_huge_send,
        noise.thousand_schedules,
        noise.three_imports,
    )
}
LATE_MESSAGE_SECONDS = 30


@dataclass
class Outcome:
    messages: list  # All that the quiet customer sent in the scene.
    watched: list  # Those whose delays count.
    own_figures: list


def play(stage, name):
    """A scene that breaks off is a miss, and the next one is still played."""
    scene, start = SCENES[name], time.monotonic()
    print(f"{name}: {scene.__doc__}", flush=True)
    first, stage.watched = len(stage.quiet.messages), []
    try:
        stage.wait_until_calm()
        own_figures = scene(stage) or []
    except Exception:
        traceback.print_exc()
        own_figures = [Figure("Errors that broke the scene off", 1, 0)]
    stage.cancel_noisy_sends()
    stage.quiet.wait_for(stage.quiet.messages[first:], LATE_MESSAGE_SECONDS)
    print(f"    It took {time.monotonic() - start:.0f} s.", flush=True)
    return Outcome(stage.quiet.messages[first:], stage.watched, own_figures)


def main(names):
    with contextlib.ExitStack() as stack:
        stage = Stage(stack)
        outcomes = {name: play(stage, name) for name in SCENES if name in names}
        books = stage.product.run(ROOT / "run", "manage", "check_ledger")
        # Counted only now, so that a message that goes again during a later scene is seen.
        shared = {
            name: (stage.quiet.delays(each.watched) if each.watched else []) + stage.quiet.mishaps(each.messages)
            for name, each in outcomes.items()
        }
    own = {name: each.own_figures for name, each in outcomes.items()}
    print_table(shared)
    print_list(own)
    print(books.stdout + books.stderr, end="")
    missed = [name for name in outcomes if not all(figure.is_met for figure in shared[name] + own[name])]
    print(f"MISSED in: {', '.join(missed)}" if missed else "Every scene met its targets.")
    return not missed and books.returncode == 0


def chosen_scenes():
    parser = argparse.ArgumentParser("./run benchmark neighbours", epilog=f"The scenes: {', '.join(SCENES)}.")
    parser.add_argument("scenes", nargs="*", metavar="SCENE", help="all by default")
    names = parser.parse_args().scenes
    if unknown := [name for name in names if name not in SCENES]:
        parser.error(f"There is no scene {unknown[0]}. Choose from: {', '.join(SCENES)}.")
    return names or list(SCENES)


if __name__ == "__main__":
    sys.exit(not main(chosen_scenes()))
