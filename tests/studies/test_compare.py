import pytest

import uecp_pyomo as uecp


def test_a_case_worked_by_hand(log):
    # One content of 100 bytes, asked for twice at hour 0 and twice at hour 18. A trip costs
    # 1,000, a hit 100, and 18 hours of age 675 more.
    trace = log([0, 0.5, 18, 18.5], [0] * 4, [100])
    table = uecp.compare(trace.to_instance(capacity=100), trace).set_index("method")
    rows = table.loc[["no-cache", "lru", "lru-ttl", "auto"]]
    assert rows["cost"].tolist() == pytest.approx([4000, 2650, 2200, 2200])
    assert rows["backhaul"].tolist() == [400, 100, 200, 200]
    assert rows["byte_hit_ratio"].tolist() == [0, 0.75, 0.5, 0.5]
    assert rows["mean_age"].tolist() == [0, 9, 0, 0]
    assert rows["gap"].tolist() == pytest.approx([18 / 22, 450 / 2200, 0, 0], abs=1e-6)
    assert rows["basis"].tolist() == ["deployable", "deployable", "hindsight-tuned", "hindsight"]
    assert table.loc[["pba", "rba"], "basis"].tolist() == ["hindsight"] * 2
    assert table.loc["lru-ttl", "ttl"] == 1


def test_a_replay_can_pass_the_bound_on_schedules(log):
    trace = log([0, 0.1, 0.2, 0.3], [0, 0, 1, 1], [100, 100])
    table = uecp.compare(trace.to_instance(capacity=100), trace, methods=["lru", "auto"])
    assert table["cost"].tolist() == [2200, 3100]
    assert table["gap"][0] < 0


def test_each_bound_keeps_its_own_columns(log):
    trace = log([0, 0.1, 0.2, 0.3], [0, 0, 1, 1], [100, 100])
    instance = trace.to_instance(capacity=100)
    table = uecp.compare(instance, trace, methods=["lru", "offline", "auto"], gap=0)
    assert table["cost"].tolist() == [2200, 2200, 3100]
    assert table["lower_bound"].tolist() == pytest.approx([3100, 2200, 3100])
    assert table["gap"].tolist() == pytest.approx([-9 / 31, 0, 0], abs=1e-6)
    assert table["offline_gap"].tolist() == pytest.approx([0, 0, 9 / 22], abs=1e-6)
    assert list(table.columns[-2:]) == ["offline_gap", "cost_share"]
    assert table["cost_share"].tolist() == pytest.approx(table["cost"] / instance.uncached_cost)
    alone = uecp.compare(instance, trace, methods=["lru", "offline"])
    assert alone["lower_bound"].isna().tolist() == [True, False]
    assert uecp.compare(instance, trace, methods=["lru", "auto"])["offline_gap"].isna().all()


def test_offline_shows_the_cheapest_run_that_is_known(random_log):
    trace = random_log()
    instance = trace.to_instance(capacity="30%")
    alone, beside = (
        uecp.compare(instance, trace, methods=methods, gap=1e9).set_index("method")
        for methods in (["offline"], ["offline", "lru"])
    )
    assert alone["cost"]["offline"] > beside["cost"]["offline"] == beside["cost"]["lru"]
    assert beside["gap"]["offline"] == pytest.approx(beside["offline_gap"]["lru"])
    totals, periods = (
        uecp.backtest(instance, trace, gap=1e9, by_period=by) for by in (False, True)
    )
    assert periods.query("method == 'offline'")["cost"].sum() == pytest.approx(totals["cost"].min())


def test_offline_takes_the_gap_and_the_time_limit(random_log):
    trace = random_log()
    rough, late = (
        uecp.compare(trace.to_instance(), trace, methods="offline", **options).iloc[0]
        for options in ({"gap": 0.2}, {"time_limit": 0})
    )
    assert (rough["status"], late["status"]) == ("gap_reached", "time_limit")


@pytest.mark.parametrize("study", ["compare", "capacity_curve", "backtest"])
def test_ctrl_c_in_offline_keeps_its_bound_and_ends_the_study(random_log, monkeypatch, study):
    trace, calls = random_log(), []

    def press(*arguments):
        calls.append(arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr("uecp_pyomo.replay.offline.relaxation.Relaxation.repair", press)
    curve = {"capacities": ["10%", "20%"], "byte_hit_ratio": 0.3, "workers": 1}
    more = curve if study == "capacity_curve" else {}
    table = getattr(uecp, study)(trace.to_instance(), trace, gap=0.05, **more)
    (row,) = table[table["method"] == "offline"].itertuples()
    assert (row.status, len(calls)) == ("interrupted", 1)
    assert 0 < row.lower_bound < row.cost


def test_counts_get_no_replays_unless_they_are_named():
    table = uecp.compare(uecp.generate(30, 10, 4), gap=0.05)
    assert table["method"].tolist() == ["no-cache", "pba", "rba", "auto"]


def test_slots_of_so_many_requests_can_be_replayed(random_log):
    trace = random_log()
    instances = (trace.to_instance(slot, stale_after="never") for slot in ("100req", "1h"))
    assert len({uecp.compare(one, trace, methods="lru")["cost"][0] for one in instances}) == 1


def test_libcachesim_rows_appear_only_where_they_honour_the_limits(random_log):
    pytest.importorskip("libcachesim")
    trace = random_log()
    free, limited = trace.to_instance(), trace.to_instance(download_limit=500)
    assert "s3-fifo" in uecp.compare(free, trace, gap=1)["method"].tolist()
    assert "s3-fifo" not in uecp.compare(limited, trace, gap=1)["method"].tolist()
    with pytest.raises(uecp.InputError, match="with a download limit"):
        uecp.compare(limited, trace, methods=["s3-fifo"])


def test_ctrl_c_keeps_the_rows_so_far(interrupt_solve):
    calls = interrupt_solve("compare", 2)
    table = uecp.compare(uecp.generate(30, 10, 4))
    assert table["status"].tolist() == ["finished", "finished", "interrupted", "interrupted"]
    assert len(calls) == 2


def test_bad_input_is_named(random_log):
    trace = random_log()
    instance = trace.to_instance()
    for arguments, keywords, words in [
        ((trace,), {}, "instance has the type Trace"),
        ((instance, random_log(1)), {}, "does not count the requests"),
        ((instance,), {"methods": ["lru-purge"]}, "none are known"),
        ((instance,), {"methods": ["lrb"]}, "'lrb' is unknown"),
        ((instance,), {"methods": 3}, "'3' is unknown"),
        ((instance,), {"methods": []}, "methods is empty"),
        ((instance,), {"progress": True}, "progress is True"),
        ((instance,), {"timelimit": 3}, "timelimit is not an option"),
        ((instance,), {"gap": -1}, "gap is negative"),
    ]:
        with pytest.raises(uecp.InputError, match=words):
            uecp.compare(*arguments, **keywords)
