"""Runs latdist, and sends it a real signal at a chosen point, however fast the kernels are.

python tripwire.py POINT SIGNAL ARGUMENT...

tile:N   as the Nth tile is about to be stored
rows     as the first rows of the results are about to be written
start    as a new run is about to be put in place
tidy     before each file of an earlier run is removed
replace  before each file of the results is moved or removed; with :N, from the Nth on
"""

import itertools
import os
import re
import signal
import sys
import threading

from latdist_cli.cli.main import main

FILES = {"start": r"run-\d+", "tidy": r"plan\.json|tiles-\w+", "replace": r".*\.(csv|pgm|npy|json)"}

point, _, count = sys.argv.pop(1).partition(":")
chosen = signal.Signals[sys.argv.pop(1)]
calls = itertools.count(1)


def trip():
    signal.raise_signal(chosen)  # to this thread, which would otherwise run on until another had taken the signal
    if chosen != signal.SIGSTOP and threading.current_thread() is not threading.main_thread():
        threading.Event().wait()  # like a kernel that never returns


def on_call(frame, *_):
    watched = {"tile": "TileLog.append", "rows": "Pgm.add"}[point]
    if frame.f_code.co_qualname == watched and next(calls) == int(count or 1):
        trip()


def on_file_event(event, arguments):
    if event in ("os.rename", "os.remove"):
        name = os.path.basename(arguments[event == "os.rename"])
        if re.fullmatch(FILES[point], name) and next(calls) >= int(count or 1):
            trip()


signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job inherits it ignored
if point == "tile":
    threading.settrace(on_call)
elif point == "rows":
    sys.settrace(on_call)
else:
    sys.addaudithook(on_file_event)
main()
