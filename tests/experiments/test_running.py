import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pandas as pd
import pytest
from locations import PROJECT, SUPPORT
from studied import Echo, Forgetful, Hanging, InOrder, LongWaits, Unlucky, log_like_uniform, uniform

import marketsim as ms
from marketsim._experiments.compare import compare
from marketsim._experiments.conditions import Condition
from marketsim._experiments.options import Options
from marketsim._experiments.running import processes, watchdog
from marketsim._experiments.running.checkpoints import CHECKPOINT_FILE
from marketsim._experiments.running.own_code import fingerprint

FOLDERS = SUPPORT, PROJECT, Path(__file__).parent
WITH_TESTS = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, FOLDERS))}


def study(strategies, replications=4, scenario=None, **options):
    options = Options(replications=replications, optimum=False, **options)
    return compare((scenario or uniform())._plan, strategies, options)


def assert_same(a, b):
    for name in ("table", "runs", "who_pays"):
        pd.testing.assert_frame_equal(getattr(a, name), getattr(b, name), check_exact=True)


def test_results_do_not_depend_on_the_number_of_workers():
    assert_same(*(study([InOrder, Forgetful], 5, jobs=jobs) for jobs in (1, 3)))


def test_agents_and_monitors_run_on_workers_as_in_one_run():
    own = {"agents": Echo(3), "monitors": [LongWaits(0.3)]}
    runs = study(InOrder, 2, jobs=2, **own).runs
    alone = ms.run(uniform(), InOrder, **own)
    assert runs["long_waits"][0] == alone.details["long_waits"] > 0
    assert runs["requests"][0] == len(alone.requests) > 120


def test_a_run_that_hangs_is_stopped_once_even_with_one_job():
    limited = study({"stuck": Hanging, "fine": InOrder}, 3, jobs=1, time_limit=2)
    assert limited.table["replications"].to_dict() == {"fine": 3, "stuck": 0}
    first, *others = limited.failures["error"]
    assert first == "Stopped at the time limit of 2 s."
    assert others == ["Not run, as an earlier run reached the time limit."] * 2


def test_a_run_that_takes_long_is_named(monkeypatch, capsys):
    monkeypatch.setattr(watchdog, "_PATIENCE", 0.05)
    study({"slow": Hanging(0.4)}, 1, jobs=1)
    assert "s: slow, replication 0. If a strategy hangs" in capsys.readouterr().err


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    workers = processes.Processes(200)
    workers._busy = dict.fromkeys(range(60))
    assert workers.has_room()
    workers._busy[60] = None
    assert not workers.has_room()


@pytest.mark.parametrize("name", ["table.csv", CHECKPOINT_FILE])
def test_a_clash_in_the_folder_is_found_before_any_run(tmp_path, name):
    mine = tmp_path / "mine.txt"
    mine.write_text("mine")
    (tmp_path / name).symlink_to(mine)
    with pytest.raises(ms.InputError, match=name):
        ms.compare(uniform(), Unlucky(-1), 1, jobs=1, out=tmp_path)
    assert mine.read_text() == "mine"


def test_a_script_with_its_own_strategy_and_no_main_guard_runs_once_under_spawn(tmp_path):
    script = """
        import multiprocessing
        import marketsim as ms
        from studied import uniform

        multiprocessing.set_start_method("spawn")
        print("started")

        class Mine(ms.Strategy):
            def on_arrival(self, request):
                if len(self.waiting) == 2:
                    self.match(*self.waiting.values())

        print(ms.compare(uniform(), Mine, 4, jobs=2, optimum=False).runs["total_cost"].tolist())
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(script))
    command = [sys.executable, tmp_path / "script.py"]
    output = subprocess.check_output(command, env=WITH_TESTS, text=True, timeout=120)
    assert output == f"started\n{study(InOrder, jobs=1).runs['total_cost'].tolist()}\n"


def test_a_run_that_kills_its_worker_is_reported_and_costs_no_other():
    raising, dying = (
        study({"a": InOrder, "b": Unlucky(8, dies)}, 8, jobs=2) for dies in (False, True)
    )
    pd.testing.assert_frame_equal(raising.runs, dying.runs)
    assert set(dying.failures["error"]) == {"Its worker process died twice (exit code 3)."}


def test_an_interrupted_study_resumes_and_passes_over_damaged_lines(tmp_path):
    def interrupt(done, total):
        if done == 5:
            raise KeyboardInterrupt

    strategies = [InOrder, Forgetful]
    with pytest.raises(KeyboardInterrupt):
        study(strategies, jobs=1, checkpoint=tmp_path, progress=interrupt)
    file = tmp_path / CHECKPOINT_FILE
    file.write_bytes(file.read_bytes().replace(b'"requests":60', b'"requests":61', 1)[:-9])
    resumed = study(strategies, jobs=1, checkpoint=tmp_path)
    assert resumed.resumed == 3
    assert_same(resumed, study(strategies, jobs=1))
    assert study(strategies, 6, jobs=1, checkpoint=tmp_path).resumed == 8


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_study_leaves_no_workers_and_another_process_resumes_it(tmp_path):
    script = f"""
        import os, signal
        from pathlib import Path
        from test_running import Forgetful, study

        def kill(done, total):
            if done == 3:
                os.kill(os.getpid(), signal.SIGKILL)

        study(Forgetful, 6, jobs=2, checkpoint=Path({str(tmp_path)!r}), progress=kill)
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    # This returns only once every worker has let go of the output pipe.
    killed = subprocess.run(command, env=WITH_TESTS, capture_output=True, timeout=120)
    assert killed.returncode == -signal.SIGKILL
    resumed = study(Forgetful, 6, jobs=1, checkpoint=tmp_path)
    assert resumed.resumed == 3
    assert_same(resumed, study(Forgetful, 6, jobs=1))


@pytest.mark.parametrize(
    "change",
    [
        {"strategies": {"a": Unlucky(12)}},
        {"scenario": log_like_uniform(60, seed=1)},
        {"scenario": log_like_uniform(60, distance_cost=2)},
        {"scenario": log_like_uniform(60, group_metric=lambda distances: 2 * distances.max())},
        {"seed": 1},
        {"monitors": [LongWaits(2)]},
        {"agents": Echo()},
        {"by": ["hour"]},
        {"warm_up": 5},
    ],
)
def test_runs_of_another_study_are_not_reused(tmp_path, change):
    scenario = log_like_uniform(60, group_metric=lambda distances: distances.max())
    usual = {"strategies": {"a": Unlucky(11)}, "scenario": scenario, "replications": 1}
    usual["monitors"] = [LongWaits(1)]
    assert [study(**usual, checkpoint=tmp_path).resumed for _ in range(2)] == [0, 1]
    assert study(**usual | change, checkpoint=tmp_path).resumed == 0
    assert len((tmp_path / CHECKPOINT_FILE).read_bytes().splitlines()) == 1


def test_an_edit_to_a_fleets_own_rule_changes_what_a_run_is_kept_under(tmp_path):
    def of(source):
        (tmp_path / "rule.py").write_text(source)
        keys = {"fleet.reposition": f"{tmp_path}/rule.py:rule", "fleet.reposition_after": 1}
        plan = ms.Scenario.load("fleet").override(keys | {"requests": 20})._plan
        return Condition(plan, Options()).fingerprint

    assert of("rule = min") == of("rule = min") != of("rule = max")


NOTEBOOK_CELL = """
from dataclasses import dataclass
from functools import cache
import marketsim as ms

LIMIT = 1

@cache
def helper(scale=2):
    return LIMIT * scale + 3

class Base(ms.Strategy):
    kinds = {"a", "b", 4}

    @property
    def reach(self):
        return [helper() * 5 for _ in self.kinds]

@dataclass
class Mine(Base):
    rate: float = 6

    def on_start(self):
        super().on_start()
        self.timer = self.reach[0] + 7
"""


@pytest.mark.parametrize("digit", "1234567")
def test_any_edit_to_a_strategy_or_what_it_uses_changes_its_fingerprint(digit):
    def of(cell):
        namespace = {"__name__": "__main__"}
        exec(cell, namespace)
        return fingerprint(namespace["Mine"]())

    assert of(NOTEBOOK_CELL) == of("# A comment.\n" + NOTEBOOK_CELL)
    assert of(NOTEBOOK_CELL) != of(NOTEBOOK_CELL.replace(digit, "9"))


def test_without_dask_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ms.InputError, match=r'pip install "\.\[dask\]"'):
        study(InOrder, scheduler="tcp://127.0.0.1:1")


def test_dask_gives_the_same_results_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    worker = (
        "import asyncio, sys, distributed\n"
        "async def main():\n"
        "    options = dict(host='127.0.0.1', nthreads=1, dashboard_address='127.0.0.1:0')\n"
        "    await (await distributed.Worker(sys.argv[1], **options)).finished()\n"
        "asyncio.run(main())"
    )
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **local, scheduler_kwargs=http) as cluster:
        address = cluster.scheduler_address
        # They cannot import the strategies: this folder is not on their path.
        command = [sys.executable, "-c", worker, address]
        workers = [subprocess.Popen(command, cwd=tmp_path) for _ in range(2)]

        def kill_one(done, total):
            if done == 8:
                workers[0].kill()

        try:
            deadline = time.monotonic() + 120
            while len(cluster.scheduler.workers) < 2 and time.monotonic() < deadline:
                time.sleep(0.1)
            spread = study([InOrder, Forgetful], 15, scheduler=address, progress=kill_one)
            assert workers[0].wait(10) != 0
        finally:
            for process in workers:
                process.kill()
                process.wait()
    assert spread.failures.empty
    assert_same(spread, study([InOrder, Forgetful], 15, jobs=1))
