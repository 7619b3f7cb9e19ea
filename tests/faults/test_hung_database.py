import psutil


def test_postgresql_frozen_with_its_connections_open(start_live):
    live = start_live()
    live.wait_until("database", "ok")
    postmaster = psutil.Process(live.installation.pid("postgres"))
    with live.display() as display:
        live.alert(display)
        postmaster.suspend()
        frozen = [postmaster, *postmaster.children()]
        try:
            for process in frozen:
                process.suspend()
            live.wait_until("database", "degraded")
            live.alert(display)
        finally:
            for process in frozen:
                process.resume()
    live.wait_until("database", "ok")
    live.wait_for_history()
