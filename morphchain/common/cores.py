"""How many processes or threads may run at once."""


def available_cores() -> int:
    """The number of cores that this process may use.

    It is the smallest of the machine's cores, the process's CPU affinity, and a container's CPU quota
    rounded up. Without the quota, a container with 2 CPUs on a host with 64 would start 64 workers.
    """
    from loky import cpu_count  # imported late, since a single simulation never needs it

    return cpu_count()
