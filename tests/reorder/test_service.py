import numpy as np
import pandas as pd
import pytest

from spareflow.demand import Demand
from spareflow.reorder.calibration import Calibration, Evidence
from spareflow.reorder.order_mix import OrderMix

MODELLED = np.array([0.001, 0.01, 0.05, 0.2, 0.6])


def mix_of(orders, yearly_lines, ships_whole=True):
    rates = pd.DataFrame({"yearly_lines": yearly_lines, "yearly_demand": yearly_lines, "period_days": 0.0})
    order = np.repeat(np.arange(len(orders)), [len(parts) for parts in orders])
    return OrderMix(order, np.concatenate(orders), Demand(rates, None), np.arange(1.0, len(rates) + 1), ships_whole)


def test_an_order_ships_only_if_all_its_lines_do():
    mix = mix_of([[0, 1], [2]] * 500, [10.0, 10, 10])
    service = mix.service(*[np.array([0.1, 0.5, 0.2])] * 2)
    assert mix.yearly_orders == pytest.approx(20)
    assert service.fill_rates["orders"] == pytest.approx((0.9 * 0.5 + 0.8) / 2)
    assert service.rest_ships == pytest.approx([0.5, 0.9, 1], abs=0.001)


@pytest.mark.parametrize(("ships_whole", "shipped"), [(True, [0.8 * 0.5, 0.4 * 0.9, 0.7]), (False, [0.8, 0.4, 0.7])])
def test_units_and_value_are_lost_with_their_order_only_where_it_ships_whole(ships_whole, shipped):
    mix = mix_of([[0, 1], [2]] * 500, [10.0, 10, 10], ships_whole)
    rates = mix.service(np.array([0.1, 0.5, 0.2]), np.array([0.2, 0.6, 0.3])).fill_rates
    assert rates["units"] == pytest.approx(np.mean(shipped), abs=0.001)
    assert rates["value"] == pytest.approx(np.average(shipped, weights=[1, 2, 3]), abs=0.001)
    assert mix.stakes(mix.unit_cost, with_companions=True)[0] == pytest.approx(np.array([20, 10, 0]) * ships_whole)


def test_a_part_that_no_longer_sells_does_not_spoil_its_old_companions():
    service = mix_of([[0, 1]] * 500, [10.0, 1e-6]).service(*[np.array([0.0, 1.0])] * 2)
    assert service.fill_rates["orders"] == pytest.approx(1, abs=1e-4)
    assert service.rest_ships[0] == pytest.approx(1, abs=0.01)


def calibrated(*factors, orders=100_000, seasons_seen=1.0):
    return Calibration.from_replays([Evidence(MODELLED, factor * MODELLED, orders) for factor in factors], seasons_seen)


def test_without_replays_the_model_is_taken_at_its_word():
    assert calibrated().promise(0.95) == pytest.approx(0.95)
    assert calibrated().aim(0.95, 1) == pytest.approx(0.95)


def test_bad_news_is_believed_at_once_and_the_aim_makes_up_for_it():
    assert calibrated(1.5).promise(0.96) == pytest.approx(0.94, abs=1e-3)
    assert calibrated(1.5).aim(0.94, 1) == pytest.approx(0.96, abs=1e-3)


def test_good_news_needs_several_replays_that_agree():
    """Of a gain of 6 points, one replay is believed for a half, and two for two thirds."""
    assert calibrated(0.4).promise(0.9) == pytest.approx(0.93, abs=1e-3)
    assert calibrated(0.4, 0.4).promise(0.9) == pytest.approx(0.94, abs=1e-3)
    assert calibrated(0.4, 1.2).promise(0.9) == pytest.approx(0.9133, abs=1e-3)
    assert calibrated(0.4, 1.2, seasons_seen=0).promise(0.9) == pytest.approx(0.88, abs=1e-3)


def test_before_the_seasons_are_seen_only_bad_news_counts():
    for factor, expected in (0.4, 0.9), (1.5, 0.85):
        calibration = Calibration.from_replays([Evidence(MODELLED, factor * MODELLED, 100_000)], seasons_seen=0)
        assert calibration.promise(0.9) == pytest.approx(expected, abs=1e-3)


def test_another_measure_is_corrected_to_what_went_with_the_promised_orders():
    # A kind season halves the lost orders. Beside any such loss, units lose twice as much, not thrice as modelled.
    orders, units = Evidence(MODELLED / 3, MODELLED / 6, 100_000), Evidence(MODELLED, MODELLED / 3, 100_000)
    unmoved = Calibration.from_replays([orders], seasons_seen=0)
    assert unmoved.promise(0.95) == pytest.approx(0.95)
    # The replay says 0.9, and one replay's good news counts for half.
    assert unmoved.beside([orders], [units]).promise(0.85) == pytest.approx(0.875, abs=0.002)


def test_a_few_orders_move_the_promise_little():
    assert calibrated(2, orders=30).promise(0.95) > 0.94


def test_losses_that_no_stock_prevents_cap_the_promise():
    calibration = Calibration.from_replays([Evidence(MODELLED, MODELLED + 0.05, 100_000)])
    assert calibration.promise(1) == pytest.approx(0.95, abs=1e-3)
    assert calibration.promise(calibration.aim(0.99, 1)) == pytest.approx(0.94, abs=1e-3)
