"""A mean loss from one of the closed-form models."""

from typing import Any

import numpy as np

from sim.world.channel import MeanLoss, Site
from sounder.geo import Floats
from sounder.models import predict
from sounder.models.catalog import choose


def model_loss(model: str, variant: str | None, site: Site, drop_m: float, floors: int) -> MeanLoss:
    """The receiver's antenna is `drop_m` below the transmitter's, with so many `floors` between them."""

    def loss_db(east_m: Floats, north_m: Floats, frequency_hz: float) -> Floats:
        choice, ground_m = choose(model, variant), np.hypot(east_m, north_m)
        distance_m = ground_m if choice.model.distance == "ground" else np.hypot(ground_m, drop_m)
        indoors: dict[str, Any] = {"floors": floors} if choice.takes("floors") else {}
        prediction = predict(
            model,
            variant,
            distance_m=np.maximum(distance_m, 1.0),
            frequency_hz=frequency_hz,
            tx_height_m=site.transmitter_height_m,
            rx_height_m=site.receiver_height_m,
            **indoors,
        )
        return np.asarray(prediction.loss_db)

    return loss_db
