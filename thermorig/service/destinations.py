"""Where a live run's data goes, besides its database."""

import asyncio
import logging
import os
from contextlib import ExitStack

from calc.errors import InputError
from daq.buses.broker import Broker
from daq.drivers.mqtt import plain_topic
from daq.publishing.mqtt import MqttPublisher, default_prefix
from daq.publishing.webhook import Webhook
from daq.rig.address import Address
from daq.session.station import Station
from storage.mirror.copier import ContinuousMirror, Mirror
from thermorig.service.run_options import Plan

log = logging.getLogger(__name__)


class Outlets:
    """The webhook, the mirror and the MQTT publisher. Each is checked before the session begins."""

    def __init__(self, plan: Plan, stack: ExitStack) -> None:
        self._plan, self._stack = plan, stack
        self._webhook: Webhook | None = None
        self._mirror: ContinuousMirror | None = None
        self._publisher: MqttPublisher | None = None
        if plan.publish and not Address.parse(plan.publish).scheme.startswith("mqtt"):
            raise InputError("--publish takes a URL such as mqtt://host:1883")
        if plan.webhook:
            self._webhook = Webhook(plan.webhook)
        if plan.mirror:
            self._mirror = ContinuousMirror(plan.db, Mirror(plan.mirror))
        if plan.topic:
            plain_topic(plan.topic)

    def attach(self, station: Station) -> None:
        if self._webhook:
            station.on_event.append(self._stack.enter_context(self._webhook).tell)
        if mirror := self._mirror:
            self._stack.enter_context(mirror)
            station.extras["mirror"] = lambda: {"behind": mirror.mirror.behind, "error": mirror.error}
        if self._plan.publish:
            broker = Broker(Address.parse(self._plan.publish), ca_file=os.environ.get("THERMORIG_MQTT_CA_FILE"))
            publisher = self._publisher = MqttPublisher(
                station, broker, self._plan.topic or default_prefix(station.rig.name)
            )
            station.extras["publisher"] = lambda: {"error": publisher.error}

    async def publish(self) -> None:
        while self._publisher:
            try:
                return await self._publisher.run()
            except Exception:
                log.exception("Publishing failed, and starts again")
                await asyncio.sleep(5)
        return None

    def stop_publishing(self) -> None:
        if self._publisher:
            self._publisher.stop()
