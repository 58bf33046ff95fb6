"""What a notebook shows, in a real kernel."""

import os
import sys

import pytest
from jupyter_client import KernelManager

from focibase.client.example import simulated_sleuth
from support.samples import ingest


@pytest.fixture
def cell(lab, tmp_path):
    """Runs code, and returns its outputs by their type."""
    manager = KernelManager(
        transport="ipc", ip=str(tmp_path / "k"), connection_file=str(tmp_path / "k.json")
    )
    manager.kernel_spec.argv[0] = sys.executable
    manager.start_kernel(
        env=os.environ | lab.servers.as_environment() | {"IPYTHONDIR": str(tmp_path)}
    )
    client = manager.client()
    client.start_channels()

    def run(code):
        outputs = {}

        def keep(message):
            outputs.setdefault(message["msg_type"], []).append(message["content"])

        client.execute_interactive(code, output_hook=keep, timeout=300)
        return outputs

    try:
        client.wait_for_ready(timeout=120)
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_handles_show_as_figures_and_tables_and_a_mistake_as_one_line(lab, cell):
    def shown(code):
        return cell(code)["execute_result"][0]["data"]

    ingest(lab, simulated_sleuth())
    cell("import focibase; lab = focibase.connect()")
    snapshot = shown("frozen = lab.snapshot('<all>'); frozen")["text/html"]
    assert "&lt;all&gt;" in snapshot and "<img" in snapshot and "<td>included</td>" in snapshot
    waited = cell("job = lab.submit(focibase.ALE(iterations=200), frozen); result = job.result()")
    printed = "".join(each["text"] for each in waited["stream"])
    assert "░" in printed and "\n" not in printed
    assert "succeeded" in shown("job")["text/html"]
    result = shown("result")["text/html"]
    assert "converge in" in result and "<img" in result and "<th>Cluster</th>" in result
    [error] = cell("lab.get_snapshot('al')")["error"]
    assert len(error["traceback"]) == 1 and 'no snapshot "al"' in error["traceback"][0]
