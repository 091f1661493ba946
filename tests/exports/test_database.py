import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from handmade import AWKWARD_TEXTS, awkward_run, small_run
from loopback import free_port, sql
from spareflow.errors import InputError
from spareflow.exports import database_tables
from spareflow.exports.database import Owner, replacing_tables
from spareflow.settings.publish import PublishSettings
from spareflow.tables import PUBLISHED_TABLES

pytestmark = pytest.mark.long

ONE_PROPOSAL = {"part_id": ["Z"], "value": [7.0]}
OWNER = Owner("/srv/plans", {"night-1", "night-2", "a", "b"})


@pytest.fixture(params=["sqlite", "postgres"])
def url(request, tmp_path):
    return f"sqlite:///{tmp_path}/bi.db" if request.param == "sqlite" else request.getfixturevalue("postgres_url")


def everything(url):
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
        names = sa.inspect(connection).get_table_names()
        return {name: connection.exec_driver_sql(f"SELECT * FROM {name}").all() for name in names}


def publish_to_database(run, settings, owner=OWNER):
    with replacing_tables(run, settings, owner):
        pass


def publish(url, run, owner=OWNER, **settings):
    publish_to_database(run, PublishSettings(url=url, **settings), owner)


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
    before, insert, seen = everything(postgres_url), database_tables._insert, []

    def lose_connection_at_kpis(connection, target, rows):
        if target.name == "kpis":
            seen.append(everything(postgres_url))
            sql(postgres_url, f"SELECT pg_terminate_backend({connection.scalar(sa.func.pg_backend_pid())}, 5000)")
        insert(connection, target, rows)

    monkeypatch.setattr(database_tables, "_insert", lose_connection_at_kpis)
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


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (Owner("/srv/copy-of-plans", OWNER.run_ids), "belongs to the output folder /srv/plans"),
        (Owner("/srv/plans", {"night-2"}), "holds run night-1, whose history this run in /srv/plans does not"),
    ],
)
def test_a_database_belongs_to_one_output_folder_until_it_is_taken(url, other, words):
    publish(url, small_run())
    before = everything(url)
    with pytest.raises(InputError, match=f"{words}.*--take-database"):
        publish(url, small_run("night-2"), other)
    assert everything(url) == before
    publish(url, small_run("night-2"), other, table_prefix="other_")
    publish(url, small_run("night-2"), other, take_database=True)
    publish(url, small_run("night-2"), other)
    assert sql(url, "SELECT DISTINCT run_id, out_dir FROM spareflow_tables") == [("night-2", other.location)]


def test_a_database_of_the_first_release_belongs_to_the_folder_that_knows_its_run(url):
    publish(url, small_run())
    sql(url, "ALTER TABLE spareflow_tables DROP COLUMN out_dir")
    with pytest.raises(InputError, match="this run in /srv/trials does not continue"):
        publish(url, small_run("a"), Owner("/srv/trials", {"a"}))
    publish(url, small_run("night-2"))
    assert sql(url, "SELECT DISTINCT run_id, out_dir FROM spareflow_tables") == [("night-2", "/srv/plans")]


def test_a_fault_in_the_block_rolls_the_tables_back(url):
    publish(url, small_run())
    before = everything(url)
    with pytest.raises(ZeroDivisionError), replacing_tables(small_run("night-2"), PublishSettings(url=url), OWNER):
        _ = 1 / 0
    assert everything(url) == before


@pytest.mark.parametrize("rule", ["ON DELETE CASCADE", "ON DELETE SET NULL", ""])
def test_rows_that_refer_to_ours_outlive_a_publish(url, rule):
    publish(url, small_run(order_proposals={"part_id": ["A", "B"], "value": [1.0, 2.0]}))
    sql(url, "CREATE UNIQUE INDEX one_order ON order_proposals (part_id)")
    sql(url, f"CREATE TABLE notes (part text REFERENCES order_proposals (part_id) {rule}, note text)")
    sql(url, "INSERT INTO notes VALUES ('A', 'ring them'), (NULL, 'general')")
    publish(url, small_run("night-2", order_proposals={"part_id": ["A", "C"], "value": [5.0, 6.0]}))
    assert sql(url, "SELECT * FROM notes ORDER BY note") == [(None, "general"), ("A", "ring them")]
    rows = sql(url, "SELECT part_id, value, run_id FROM order_proposals ORDER BY 1")
    assert rows == [("A", 5.0, "night-2"), ("C", 6.0, "night-2")]


@pytest.mark.parametrize("rule", ["ON DELETE CASCADE", "ON DELETE SET NULL", "", "DEFERRABLE INITIALLY DEFERRED"])
def test_a_row_that_is_gone_tonight_takes_nobody_elses_with_it(postgres_url, rule):
    publish(postgres_url, small_run())
    sql(postgres_url, "CREATE UNIQUE INDEX one_order ON order_proposals (part_id)")
    sql(postgres_url, f"CREATE TABLE notes (part text REFERENCES order_proposals (part_id) {rule})")
    sql(postgres_url, "INSERT INTO notes VALUES ('007')")
    before, run = everything(postgres_url), small_run("night-2", order_proposals=ONE_PROPOSAL)
    with pytest.raises(InputError, match="notes"), replacing_tables(run, PublishSettings(url=postgres_url), OWNER):
        pytest.fail("`latest` would have been switched")
    assert everything(postgres_url) == before


def test_a_column_whose_type_has_changed_is_migrated_and_one_that_holds_its_values_is_left(url):
    publish(url, small_run())
    for name, kind in {"value": "bigint", "part_id": "integer", "supplier": "varchar(80)"}.items():
        sql(url, f"ALTER TABLE order_proposals DROP COLUMN {name}")
        sql(url, f"ALTER TABLE order_proposals ADD COLUMN {name} {kind}")
    sql(url, "CREATE VIEW suppliers AS SELECT supplier FROM order_proposals")
    publish(url, small_run(order_proposals={"part_id": ["007"], "value": [0.25], "supplier": ["Busan"]}))
    assert sql(url, "SELECT part_id, value, supplier FROM order_proposals") == [("007", 0.25, "Busan")]


def test_a_wrong_password_is_no_passing_fault(postgres_url):
    with pytest.raises(InputError, match="Check the URL and its password") as caught:
        publish(postgres_url.replace("planner@", "guarded:open-sesame@"), small_run())
    assert "open-sesame" not in str(caught.value)


def test_a_column_that_would_round_or_refuse_tonights_values_is_widened(postgres_url):
    publish(postgres_url, small_run())
    sql(postgres_url, "ALTER TABLE order_proposals ALTER value TYPE numeric(18, 0), ALTER supplier TYPE varchar(9)")
    publish(postgres_url, small_run(order_proposals={"part_id": ["A"], "value": [0.25], "supplier": ["x" * 10]}))
    assert sql(postgres_url, "SELECT value, supplier FROM order_proposals") == [(0.25, "x" * 10)]
