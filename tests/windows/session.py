"""Runs several commands in one process, since Python is slow to start under Wine.

Usage: python session.py JSON. After each command, both streams get a line with its exit status.
"""

import json
import sys
from pathlib import Path

from simstudy.cli import main

if __name__ == "__main__":
    for words in json.loads(sys.argv[1]):
        status = Path(words[1]).write_text(words[2]) if words[0] == "write" else main(words)
        for stream in (sys.stdout, sys.stderr):
            print(f"<ended with {status}>", file=stream, flush=True)
