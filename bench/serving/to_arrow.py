"""Reads a query's rows into a pyarrow table, and prints their count, a sum and the nanoseconds."""
import subprocess
import sys
import time
import urllib.request

import pyarrow
import pyarrow.csv

url, query = sys.argv[1:]
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
start = time.perf_counter_ns()
if url.startswith("http"):
    table = pyarrow.ipc.open_stream(direct.open(url + "v1/query?format=arrow", query.encode())).read_all()
else:
    with subprocess.Popen(["psql", "-X", url, "-c", f"COPY ({query}) TO STDOUT CSV HEADER"], stdout=subprocess.PIPE) as psql:
        table = pyarrow.csv.read_csv(psql.stdout)
elapsed = time.perf_counter_ns() - start
print(table.num_rows, sum(table["id"].to_pylist()) + sum(table["shop"].to_pylist()), elapsed)
