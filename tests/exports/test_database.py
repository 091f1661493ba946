import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from handmade import AWKWARD_TEXTS, awkward_run, small_run
from loopback import free_port
from spareflow.errors import InputError
from spareflow.exports import database, publish_to_database
from spareflow.settings.publish import PublishSettings
from spareflow.tables import PUBLISHED_TABLES

ONE_PROPOSAL = {"part_id": ["Z"], "value": [7.0]}


@pytest.fixture(params=["sqlite", "postgres"])
def url(request, tmp_path):
    return f"sqlite:///{tmp_path}/bi.db" if request.param == "sqlite" else request.getfixturevalue("postgres_url")


def sql(url, statement):
    with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
        result = connection.exec_driver_sql(statement)
        return [tuple(row) for row in result] if result.returns_rows else None


def everything(url):
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
        names = sa.inspect(connection).get_table_names()
        return {name: connection.exec_driver_sql(f"SELECT * FROM {name}").all() for name in names}


def publish(url, run, **settings):
    publish_to_database(run, PublishSettings(url=url, **settings))


def test_a_new_run_replaces_the_rows_and_views_live_on(url):
    publish(url, small_run())
    assert everything(url).keys() == {*PUBLISHED_TABLES, "spareflow_tables"}
    sql(url, "CREATE VIEW spend AS SELECT run_id, sum(value) FROM order_proposals GROUP BY run_id")
    assert sql(url, "SELECT * FROM spend") == [("night-1", 1250.5)]
    publish(url, small_run("night-2", order_proposals=ONE_PROPOSAL))
    assert sql(url, "SELECT * FROM spend") == [("night-2", 7.0)]


def test_text_gaps_and_dates_arrive_as_they_are(url):
    publish(url, awkward_run())
    assert sorted(sql(url, "SELECT description FROM planned_parts")) == sorted((text,) for text in AWKWARD_TEXTS)
    publish(url, small_run(rejected_rows={"value": ["a\0b", "", None]}))
    assert set(sql(url, "SELECT value FROM rejected_rows")) == {("a\ufffdb",), ("",), (None,)}
    assert sql(url, "SELECT part_id FROM order_proposals WHERE due_date = '2026-01-31'") == [("007",)]
    assert sql(url, "SELECT count(*) FROM planned_parts WHERE current_reorder_point IS NULL") == [(4,)]


def test_a_row_refused_in_mid_publish_leaves_the_previous_tables_whole(url):
    publish(url, small_run(kpis={"name": ["only"], "unit": ["money"]}))
    sql(url, "CREATE UNIQUE INDEX one_of_each_unit ON kpis (unit)")
    sql(url, "DROP TABLE lead_times")
    before = everything(url)
    refused = small_run("night-2", order_proposals=ONE_PROPOSAL, kpis={"name": ["a", "b"], "unit": "money"})
    with pytest.raises(InputError, match="tables are as they were"):
        publish(url, refused)
    assert everything(url) == before


def test_a_connection_lost_in_mid_publish_is_retried_and_readers_never_see_half(postgres_url, monkeypatch):
    publish(postgres_url, small_run())
    before, insert, seen = everything(postgres_url), database._insert, []

    def lose_connection_at_kpis(connection, target, rows):
        if target.name == "kpis":
            seen.append(everything(postgres_url))
            sql(postgres_url, f"SELECT pg_terminate_backend({connection.scalar(sa.func.pg_backend_pid())}, 5000)")
        insert(connection, target, rows)

    monkeypatch.setattr(database, "_insert", lose_connection_at_kpis)
    with pytest.raises(ConnectionError):
        publish(postgres_url, small_run("night-2", order_proposals=ONE_PROPOSAL))
    assert seen == [before]
    assert everything(postgres_url) == before


def test_runs_that_publish_at_once_do_not_mix(postgres_url):
    with ThreadPoolExecutor() as pool:
        list(pool.map(publish, [postgres_url] * 2, [small_run("a"), small_run("b")]))
    assert len(sql(postgres_url, "SELECT run_id FROM policies UNION SELECT run_id FROM kpis")) == 1


def test_a_column_from_a_later_release_is_added_and_others_are_left(url):
    publish(url, small_run())
    sql(url, "ALTER TABLE order_proposals DROP COLUMN supplier")
    sql(url, "ALTER TABLE order_proposals ADD COLUMN remark text")
    publish(url, small_run())
    assert sql(url, "SELECT supplier, remark FROM order_proposals WHERE part_id = '007'") == [("Busan", None)]


def test_someone_elses_table_is_never_touched(url):
    sql(url, "CREATE TABLE changes (run_id text, as_of text)")
    sql(url, "INSERT INTO changes VALUES ('theirs', 'kept')")
    with pytest.raises(InputError, match="changes that Spareflow did not make"):
        publish(url, small_run())
    assert everything(url) == {"changes": [("theirs", "kept")]}
    publish(url, small_run(), table_prefix="plan_")
    assert sql(url, "SELECT count(*) FROM plan_policies") == [(4,)]
    assert sql(url, "SELECT * FROM changes") == [("theirs", "kept")]


def test_a_table_put_in_the_place_of_ours_is_never_touched(url):
    publish(url, small_run())
    sql(url, "DROP TABLE changes")
    sql(url, "CREATE TABLE changes AS SELECT 1 AS ticket")
    with pytest.raises(InputError, match="did not make"):
        publish(url, small_run())
    assert sql(url, "SELECT * FROM changes") == [(1,)]


def test_a_schema_and_a_url_from_the_environment(postgres_url, monkeypatch):
    monkeypatch.setenv("BI_URL", postgres_url.replace("+psycopg", ""))
    settings = PublishSettings(url_env="BI_URL", database_schema="Spare parts")
    with pytest.raises(InputError, match='schema "Spare parts" does not exist'):
        publish_to_database(small_run(), settings)
    sql(postgres_url, 'CREATE SCHEMA "Spare parts"')
    publish_to_database(small_run(), settings)
    assert sql(postgres_url, 'SELECT count(*) FROM "Spare parts".policies') == [(4,)]


@pytest.mark.parametrize(
    ("form", "fault", "words"),
    [
        ("postgresql://planner:{secret}@127.0.0.1:{port}/bi", ConnectionError, "tables are as they were"),
        ("postgresql://planner@127.0.0.1:{port}/bi?password={secret}", ConnectionError, "tables are as they were"),
        ("postgresql://planner:a@{secret}@127.0.0.1:{port}/bi", InputError, "%40"),
        ("planner:{secret} at the office", InputError, "cannot be read"),
        ("oracle://planner:{secret}@127.0.0.1:{port}/bi", InputError, "PostgreSQL and SQLite"),
        ("postgresql+absent://planner:{secret}@127.0.0.1:{port}/bi", InputError, "No driver"),
    ],
)
def test_faults_say_what_to_do_and_keep_the_password(form, fault, words):
    secret = "open-sesame"
    with pytest.raises(fault, match=words) as caught:
        publish(form.format(secret=secret, port=free_port()), small_run())
    assert secret not in "".join(traceback.format_exception(caught.value))


def test_an_unset_variable_is_an_input_error(monkeypatch):
    monkeypatch.delenv("BI_URL", raising=False)
    with pytest.raises(InputError, match="not set"):
        publish_to_database(small_run(), PublishSettings(url_env="BI_URL"))
