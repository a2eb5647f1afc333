from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collectstart(collector):
    # Snapshots keep the plain text of each output; the HTML repeats it with rounding errors.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html",)
