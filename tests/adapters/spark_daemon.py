"""Spark forks its Python workers from this process, so they need not each import ric anew."""

if __name__ == "__main__":
    from pyspark import daemon, worker  # noqa: F401

    import ric.spark  # noqa: F401

    daemon.manager()
