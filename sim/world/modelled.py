"""A mean loss from one of the closed-form models."""

import numpy as np

from sim.world.channel import MeanLoss, Site
from sounder.geo import Floats
from sounder.models import predict


def model_loss(model: str, variant: str | None, site: Site) -> MeanLoss:
    def loss_db(east_m: Floats, north_m: Floats, frequency_hz: float) -> Floats:
        slant_m = np.hypot(np.hypot(east_m, north_m), site.transmitter_height_m - site.receiver_height_m)
        prediction = predict(
            model,
            variant,
            distance_m=np.maximum(slant_m, 1.0),
            frequency_hz=frequency_hz,
            tx_height_m=site.transmitter_height_m,
            rx_height_m=site.receiver_height_m,
        )
        return np.asarray(prediction.loss_db)

    return loss_db
