"""Tells the benchmark what a script used, as report-usage.ts does for Node."""

import json
import os
import resource
import sys

USAGE_DESCRIPTOR = 3
MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def report_usage() -> None:
    """Call it last. It counts the child processes that have ended."""
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    report = {
        "cpuMs": 1000 * sum(usage.ru_utime + usage.ru_stime for usage in usages),
        "peakBytes": MAXRSS_BYTES * max(usage.ru_maxrss for usage in usages),
    }
    os.write(USAGE_DESCRIPTOR, json.dumps(report).encode())
