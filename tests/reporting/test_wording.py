import math

from uecp_pyomo.reporting.wording import counted, least, percent


def test_claims_are_rounded_so_that_they_stay_true():
    assert (percent(0.9616, math.floor), percent(0.01211, math.ceil)) == ("96.1%", "1.3%")
    assert (percent(0.29, math.floor), percent(0.07, math.ceil)) == ("29.0%", "7.0%")
    assert (least(1234567.9), least(12.3456789), least(387)) == ("1,234,567", "12.34567", "387")


def test_only_a_small_count_shows_its_fraction():
    assert counted(9313.948, "request") == "9,314 requests"
    assert counted(828.8965, "request") == "828.9 requests"
    assert counted(0.001, "trip") == "0.001 trips"
