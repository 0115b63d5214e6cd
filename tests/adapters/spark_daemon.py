"""Spark forks its Python workers from this process, so they need not each import ric anew."""

if __name__ == "__main__":
    import gc
    import sys

    # Each task reads every archive on the path again, and collects garbage among all modules.
    sys.path[:] = [entry for entry in sys.path if not entry.endswith((".zip", ".jar"))]
    sys.path_importer_cache.clear()
    from pyspark import daemon, worker  # noqa: F401

    import ric.spark  # noqa: F401

    gc.freeze()
    daemon.manager()
