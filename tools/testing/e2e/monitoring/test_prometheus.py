"""The alerts and the dashboard, against a real Prometheus on this machine's loopback."""

import json
import re
import signal
import socket
import subprocess
import time
from contextlib import ExitStack
from urllib.error import URLError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

import scsi
from fleet import CONFIG, Agent, Manager, rule
from lab import DB, STRANGER, WEB
from names import add_host, names_of, start_durably
from rig.image import ROOT, output

pytestmark = pytest.mark.stock
ALERTS = ROOT / "tools/monitoring/alerts.yml"
RULES = yaml.safe_load(ALERTS.read_text())["groups"][0]["rules"]
WRITE_METRICS = "/usr/libexec/lunguard/write-metrics"
# For each alert, a series with the values of 70 good minutes, and of 70 bad ones.
SERIES = {
    "ReportFailed": ('report_ok{program="lunguard"}', "1x70", "0x70"),
    "ReportStale": ("report_timestamp_seconds", "0+60x70", "4200x70"),
    "HelperDown": ("helper_up", "1x70", "0x70"),
    "Unsaved": ("unsaved_seconds", "2x70", "30+60x70"),
    "Held": ("held", "0x70", "1x70"),
    "WritesNotDrained": ("draining_writes", "0x70", "1x70"),
    "DiskExposed": ("exposed_disks", "0x70", "2x70"),
    "StrandedReservation": ("stranded_reservations", "0x70", "1x70"),
    "HostSuspended": ("suspended_hosts", "0x70", "1x70"),
    "LoginsRefused": ('refused_logins_total{reason="no-secret"}', "5x70", "5+1x70"),
    "Drift": ("drift", "0x70", "1x70"),
    "GrantEnding": ("next_expiry_timestamp_seconds", "0x30 9000x39", "9000x70"),
    "CertificateEnding": ("agent_certificates_ending", "0x70", "1x70"),
    "Doctor": ('doctor_findings{check="boot",state="problem"}', "0x70", "1x70"),
    "CredentialsFailing": ("manager_problems", "0x70", "1x70")}


def test_each_alert_fires_for_its_fault_alone(tmp_path):
    firing = 'count by (alertname) (ALERTS{alertstate="firing"})'
    assert [f"Lunguard{name}" for name in SERIES] == [entry["alert"] for entry in RULES]
    (tmp_path / "tests.yml").write_text(yaml.safe_dump({"rule_files": [str(ALERTS)], "tests": [{
        "interval": "1m",
        "input_series": [{"series": f"lunguard_{series}", "values": f"{good} {bad}"}],
        "promql_expr_test": [
            *({"expr": firing, "eval_time": when, "exp_samples": []} for when in ("20m", "70m")),
            {"expr": firing, "eval_time": "140m",
             "exp_samples": [{"labels": f'{{alertname="Lunguard{name}"}}', "value": 1}]}]}
        for name, (series, good, bad) in SERIES.items()]}))
    assert b"SUCCESS" in output("promtool", "test", "rules", tmp_path / "tests.yml")


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def prometheus(tmp_path):
    """A function that waits until a query has an answer, from the .prom files in tmp_path."""
    exporter, server = free_address(), free_address()
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump({
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [str(ALERTS)],
        "scrape_configs": [{"job_name": "node", "static_configs": [{"targets": [exporter]}]}]}))

    def answer(query):
        for _ in range(120):
            try:
                with build_opener(ProxyHandler({})).open(
                        f"http://{server}/api/v1/query?{urlencode({'query': query})}") as reply:
                    if rows := json.load(reply)["data"]["result"]:
                        return rows
            except URLError:
                pass
            time.sleep(0.5)
        raise TimeoutError(query)

    with ExitStack() as stack:
        for command in (
                ["prometheus-node-exporter", f"--web.listen-address={exporter}",
                 "--collector.disable-defaults", "--collector.textfile",
                 f"--collector.textfile.directory={tmp_path}"],
                ["prometheus", f"--web.listen-address={server}",
                 f"--storage.tsdb.path={tmp_path}/db", f"--config.file={tmp_path}/prometheus.yml"]):
            stack.callback(stack.enter_context(subprocess.Popen(command)).kill)
        yield answer


def collect(lab, *options, status=0):
    lab.run(WRITE_METRICS, "/run/home", *options, status=status)
    return lab.read("/run/home/lunguard.prom")


def samples(text, name):
    return [(sample.labels, sample.value) for family in text_string_to_metric_families(text)
            for sample in family.samples if sample.name == f"lunguard_{name}"]


def test_the_dashboard_and_the_alerts_see_a_real_server(lab, prometheus, tmp_path):
    def publish():
        (tmp_path / "next").write_text(collect(lab))
        (tmp_path / "next").rename(tmp_path / "lunguard.prom")

    helper = start_durably(lab)
    add_host(lab, "node1")
    lab.cli("group add db --host node1")
    lab.cli("grant --group db --disk a --disk b")
    lab.cli("set --logins granted")
    host = lab.host(names_of("node1")[0]).settle()
    publish()
    assert prometheus("lunguard_helper_up")[0]["value"][1] == "1"

    assert (host.write(0, "x"), host.write(5, "x")) == ("good", scsi.UNMAPPED)
    assert lab.attempt(STRANGER) != "in"
    lab.cli(f"grant --host {WEB} --disk c --for 10m")
    lab.control(f"suspend {DB}; revoke {names_of('node1')[1]} 1")
    helper.finish(signal.SIGTERM)
    publish()
    assert [(row["metric"]["host"], row["metric"]["disk"], row["value"][1])
            for row in prometheus("lunguard_host_written_bytes_total > 0")] == \
        [("node1", "a", "512")]
    wanted = {f"Lunguard{name}" for name in (
        "HelperDown", "HostSuspended", "LoginsRefused", "Drift", "GrantEnding", "Doctor")}
    for name in wanted:
        prometheus(f'ALERTS{{alertname="{name}"}}')
    assert {row["metric"]["alertname"] for row in prometheus("ALERTS")} == wanted
    assert prometheus("node_textfile_scrape_error")[0]["value"][1] == "0"

    dashboard = json.loads((ROOT / "tools/monitoring/dashboard.json").read_text())
    values = {panel["title"]: prometheus(target["expr"].replace("$instance", ".*"))[0]["value"][1]
              for panel in dashboard["panels"] for target in panel["targets"]}
    assert [values[title] for title in ("lunguardd down", "Suspended hosts", "Drift", "Sessions",
                                        "Writes not drained")] == ["1", "1", "1", "1", "0"]
    assert float(values["Written, the ten busiest"]) > 0 < float(values["Next grant ends in"]) < 601


def test_every_program_reports_into_one_file(target):
    target.control(f"grant {WEB} 0=a 1=b 2=c")
    host = target.host(WEB).settle()
    # More than the manager and the agent read of their own disks.
    assert host.status(1, scsi.write(0, 128), bytes(65536)) == host.write(2, "x") == "good"
    manager = Manager(target, rule("web", "a")).start(wait=False)
    agent = Agent(target, "web", manager)
    for name, path in (("manager", CONFIG), ("agent", agent.config)):
        settings = json.loads(target.read(path))
        target.write_json(f"/etc/lunguard/{name}.json", {
            **settings, **{key: f"/run/home/{settings[key]}" for key in (
                "state_directory", "runtime_directory", "policy") if key in settings}})
    try:
        text = collect(target, "--top=1")
    finally:
        target.lio.empty("/etc/lunguard")
    subprocess.run(["promtool", "check", "metrics"], input=text.encode(), check=True)
    assert [value for _, value in samples(text, "report_ok")] == [1, 1, 1]
    assert [(labels["disk"], value)
            for labels, value in samples(text, "host_written_bytes_total")] == [("b", 65536)]
    assert samples(text, "host_disks_omitted") == [({"coordinator": "main"}, 2)]
    for entry in RULES:
        for name in re.findall(r"lunguard_(\w+)", entry["expr"]):
            assert samples(text, name), name

    target.lio.destroy_coordinators()
    target.run("rmmod", "lunguard")
    assert samples(collect(target, status=1), "report_ok") == [({"program": "lunguard"}, 0)]
