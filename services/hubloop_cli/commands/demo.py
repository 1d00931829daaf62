"""`hubloop demo`."""

from hubloop_cli.options import Hub, Json, Out


def command(hub: Hub = None, out: Out = None, as_json: Json = False) -> None:
    """Run the whole loop on a built-in community, and write one report.

    It clusters a year, sizes the candidates, forecasts a day, plans it, and lives through it against simulated
    devices. The broker and every service run as processes of their own.
    """
    from hubloop_cli.connection import connect
    from hubloop_cli.folder import check_folder
    from hubloop_cli.launcher import service_names

    check_folder(out, "demo")
    with connect(hub, processes=service_names(), broker=True, once=["data", "design", "forecast"]) as client:
        from hubloop_cli.demo import deliver_demo, run_demo

        steps = run_demo(client)
    deliver_demo(steps, out, as_json)
