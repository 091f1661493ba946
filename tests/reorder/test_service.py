import numpy as np
import pandas as pd
import pytest

from spareflow.demand import Demand
from spareflow.reorder.calibration import Calibration, Evidence
from spareflow.reorder.order_mix import OrderMix

MODELLED = np.array([0.001, 0.01, 0.05, 0.2, 0.6])


def mix_of(orders, yearly_lines):
    rates = pd.DataFrame({"yearly_lines": yearly_lines, "yearly_demand": yearly_lines, "period_days": 0.0})
    order = np.repeat(np.arange(len(orders)), [len(parts) for parts in orders])
    return OrderMix(order, np.concatenate(orders), Demand(rates, None))


def test_an_order_ships_only_if_all_its_lines_do():
    mix = mix_of([[0, 1], [2]] * 500, [10.0, 10, 10])
    service = mix.service(np.array([0.1, 0.5, 0.2]))
    assert mix.yearly_orders == pytest.approx(20)
    assert service.order_fill_rate == pytest.approx((0.9 * 0.5 + 0.8) / 2)
    assert service.rest_ships == pytest.approx([0.5, 0.9, 1], abs=0.001)


def test_a_part_that_no_longer_sells_does_not_spoil_its_old_companions():
    service = mix_of([[0, 1]] * 500, [10.0, 1e-6]).service(np.array([0.0, 1.0]))
    assert service.order_fill_rate == pytest.approx(1, abs=1e-4)
    assert service.rest_ships[0] == pytest.approx(1, abs=0.01)


def calibrated(*factors, orders=100_000):
    return Calibration.from_replays([Evidence(MODELLED, factor * MODELLED, orders) for factor in factors])


def test_without_replays_the_model_is_taken_at_its_word():
    assert calibrated().promise(0.95) == pytest.approx(0.95)
    assert calibrated().aim(0.95, 1) == pytest.approx(0.95)


def test_bad_news_is_believed_at_once_and_the_aim_makes_up_for_it():
    assert calibrated(1.5).promise(0.96) == pytest.approx(0.94, abs=1e-3)
    assert calibrated(1.5).aim(0.94, 1) == pytest.approx(0.96, abs=1e-3)


def test_good_news_needs_several_replays_that_agree():
    assert calibrated(0.4).promise(0.9) == pytest.approx(0.92, abs=1e-3)
    assert calibrated(0.4, 0.4).promise(0.9) == pytest.approx(0.93, abs=1e-3)
    assert calibrated(0.4, 1.2).promise(0.9) == pytest.approx(0.88, abs=1e-3)


def test_before_the_seasons_are_seen_only_bad_news_counts():
    for factor, expected in (0.4, 0.9), (1.5, 0.85):
        calibration = Calibration.from_replays([Evidence(MODELLED, factor * MODELLED, 100_000)], seasons_seen=0)
        assert calibration.promise(0.9) == pytest.approx(expected, abs=1e-3)


def test_a_few_orders_move_the_promise_little():
    assert calibrated(2, orders=30).promise(0.95) > 0.94


def test_losses_that_no_stock_prevents_cap_the_promise():
    calibration = Calibration.from_replays([Evidence(MODELLED, MODELLED + 0.05, 100_000)])
    assert calibration.promise(1) == pytest.approx(0.95, abs=1e-3)
    assert calibration.promise(calibration.aim(0.99, 1)) == pytest.approx(0.94, abs=1e-3)
