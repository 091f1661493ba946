"""Where the plan goes besides its folder."""

from pydantic import Field

from spareflow.settings.section import Section


class PublishSettings(Section):
    url: str | None = Field(None, description="A SQLAlchemy URL to publish the tables to", repr=False)
    url_env: str | None = Field(None, description="The environment variable that holds that URL")
