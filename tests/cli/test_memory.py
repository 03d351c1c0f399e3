import subprocess
import sys


def test_garbage_is_collected_late_at_first_and_then_regularly():
    script = """
import gc
from fcspectral.cli import memory
memory.put_off_garbage_collection()
memory.keep_freed_memory()
first = gc.get_threshold()[0]
kept = [[] for _ in range(first + 1000)]
assert gc.isenabled() and gc.get_threshold()[0] < first / 10 and not gc.callbacks
"""
    subprocess.run([sys.executable, "-c", script], check=True)
