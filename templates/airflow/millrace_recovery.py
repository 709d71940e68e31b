"""Repairs a Millrace sink each night at 00:30, if late readings wait in it.

Copy this file to Airflow's DAG folder, and give its settings as environment variables.
They are listed in Millrace's docs/airflow.md. It must work as the only file that is copied, so it
imports nothing from millrace_tasks.py.
"""

import json
import os
import shlex
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from airflow.providers.standard.hooks.subprocess import SubprocessHook
from airflow.sdk import DAG, BaseOperator, BaseSensorOperator, Context, literal
from airflow.timetables.trigger import CronTriggerTimetable


def setting(name: str, default: str | None = None) -> str:
    value = os.environ.get(f"MILLRACE_{name}") or default
    if value is None:
        raise ValueError(f"MILLRACE_{name} is not set. Set it in Airflow's environment.")
    return value


def place(name: str, default: str | None = None) -> str:
    """A path or a URI. A task has no working folder to rely on, so a path is absolute."""
    value = setting(name, default)
    if "://" not in value and not os.path.isabs(value):
        raise ValueError(f"MILLRACE_{name} is a relative path. Give an absolute one, or a URI.")
    return value


def switch(name: str) -> bool:
    value = setting(name, "false").lower()
    if value not in ("true", "false"):
        raise ValueError(f"MILLRACE_{name} is neither true nor false. Choose one.")
    return value == "true"


def local_files(folder: str) -> Iterator[str]:
    root = Path(folder)
    # Recovery removes an empty late folder. A missing sink is a slip, or a disk not mounted.
    if not root.parent.is_dir():
        raise FileNotFoundError(f"{root.parent} is no folder. Check MILLRACE_SINK.")

    def unless_gone(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            raise error

    for parent, _, names in os.walk(root, onerror=unless_gone):
        yield from (Path(parent, name).relative_to(root).as_posix() for name in names)


def bucket_files(uri: str, connection: str) -> Iterator[str]:
    from airflow.providers.google.cloud.hooks.gcs import GCSHook

    bucket, _, path = uri.removeprefix("gs://").partition("/")
    prefix = f"{path.rstrip('/')}/" if path else ""
    for blob in GCSHook(gcp_conn_id=connection).get_conn().list_blobs(bucket, prefix=prefix):
        yield blob.name.removeprefix(prefix)


class LateFileSensor(BaseSensorOperator):
    """Looks for a late file of any day.

    Files are kept by their day of arrival, and stay until their recovery is complete, which
    can take more than one night. So the run's date plays no part.
    """

    def __init__(self, *, folder: str, connection: str, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if "://" in folder and not folder.startswith("gs://"):
            raise ValueError(
                "Late files can be looked for only in a local folder or on gs://. "
                "For another sink, set MILLRACE_ALWAYS=true."
            )
        self.folder = folder
        self.connection = connection

    def poke(self, context: Context) -> bool:
        on_gcs = self.folder.startswith("gs://")
        paths = bucket_files(self.folder, self.connection) if on_gcs else local_files(self.folder)
        # A hidden file is half written, and a name that ends in a slash stands for a folder.
        return any(all(step and step[0] != "." for step in path.split("/")) for path in paths)


class CommandOperator(BaseOperator):
    """Runs a program with no shell and no template, so that every argument stays as it is."""

    def __init__(self, *, command: list[str], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.command = command
        self.hook: SubprocessHook | None = None

    def execute(self, context: Context) -> None:
        self.hook = SubprocessHook()
        result = self.hook.run_command(self.command)
        if result.exit_code != 0:
            raise RuntimeError(f"millrace recover exited with {result.exit_code}: {result.output}")

    def on_kill(self) -> None:
        if self.hook:
            self.hook.send_sigterm()  # type: ignore[no-untyped-call]


def local_job(parameters: dict[str, str]) -> BaseOperator:
    flags = [f"--{name}={value}" for name, value in parameters.items()]
    program = shlex.split(setting("COMMAND", "millrace"))
    return CommandOperator(task_id="recover", command=[*program, "recover", place("PLANT"), *flags])


def dataflow_job(parameters: dict[str, str], connection: str) -> BaseOperator:
    from airflow.providers.google.cloud.operators.dataflow import (
        DataflowStartFlexTemplateOperator,
    )

    try:
        environment = dict(json.loads(setting("DATAFLOW_ENVIRONMENT", "{}")))
    except (TypeError, ValueError) as error:
        raise ValueError(f"MILLRACE_DATAFLOW_ENVIRONMENT is no JSON object: {error}") from None
    launch = {
        "jobName": "millrace-recovery",
        "containerSpecGcsPath": setting("TEMPLATE"),
        "parameters": parameters,
        "environment": environment,
    }
    # Airflow would run these fields as Jinja templates.
    fields: dict[str, Any] = {
        "body": {"launchParameter": literal(launch)},
        "project_id": literal(setting("PROJECT")),
        "location": literal(setting("REGION")),
        "gcp_conn_id": literal(connection),
    }
    job: BaseOperator = DataflowStartFlexTemplateOperator(task_id="recover", **fields)
    return job


with DAG(
    dag_id="millrace_recovery",
    description="Adds late readings to the archive, and repairs the sink",
    schedule=CronTriggerTimetable("30 0 * * *", timezone=setting("TIMEZONE", "UTC")),
    start_date=datetime(2024, 1, 1, tzinfo=UTC),
    # One run recovers all that waits, so a night that was missed needs none of its own.
    catchup=False,
    max_active_runs=1,
    # A recovery can be repeated, or killed midway, with no harm.
    default_args={"retries": int(setting("RETRIES", "2")), "retry_delay": timedelta(minutes=10)},
    tags={"millrace"},
) as dag:
    sink = place("SINK")
    late = place("LATE", f"{sink.rstrip('/')}/late")
    google = setting("GCP_CONNECTION", "google_cloud_default")
    parameters = {"source": late, "sink": sink, "archive": place("ARCHIVE")}
    job = dataflow_job(parameters, google) if setting("TEMPLATE", "") else local_job(parameters)
    if not switch("ALWAYS"):
        # With no time to wait, it looks once. A file that comes later is the next night's.
        sensor = LateFileSensor(
            task_id="late_files", folder=late, connection=google, timeout=0, soft_fail=True
        )
        sensor >> job
