"""The node `hrv.zoom_fft`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from flowecg import PipelineError
from flowecg_hrv import estimators, zoom_fft
from flowecg_hrv.bands import Band, Density
from flowecg_hrv.spectrum_node import SpectrumNode
from flowecg_hrv.tachogram import Series

Count = Annotated[StrictInt, Field(ge=1, le=1 << 22)]


def _of_band(setting: int | Mapping[str, int] | None, band: Band) -> int | None:
    return setting.get(band.name) if isinstance(setting, Mapping) else setting


class ZoomFft(SpectrumNode, name="hrv.zoom_fft"):
    """Band powers by zoom FFT: I/Q shift, low-pass, decimation, padding and FFT for each band."""

    class Settings(SpectrumNode.Settings):
        decimate: bool = True
        """Whether to lower the rate before the FFT."""
        pad: bool = True
        """Whether to append zeros."""
        decimation: Count | dict[str, Count] | None = None
        """The order M, for all bands or by band. By default it leaves twice the band's width."""
        fft_size: Count | dict[str, Count] | None = None
        """The length that zeros fill up to, for all bands or by band; else `grid_hz` sets it."""
        low_pass: Literal["flat", "half_width"] = "flat"
        """`half_width`, the patent's, has its cutoff at the band's edges and loses power there."""

        @model_validator(mode="after")
        def _check_steps(self) -> Self:
            for name, switch in (("decimation", "decimate"), ("fft_size", "pad")):
                if (value := getattr(self, name)) and not getattr(self, switch):
                    raise ValueError(f"{name} is set, but {switch} is off; remove one of them")
                self._require_bands(value if isinstance(value, Mapping) else ())
            return self

    def describe(self) -> str:
        settings = self.settings
        parts = [f"{name} off" for name in ("decimate", "pad") if not getattr(settings, name)]
        chosen = settings.model_dump(
            include={"decimation", "fft_size", "low_pass"}, exclude_defaults=True
        )
        return ", ".join(
            [self.name, *parts, *(f"{name} {value}" for name, value in chosen.items())]
        )

    def densities(self, series: Series, bands: Sequence[Band]) -> Iterator[Density]:
        settings = self.settings
        taper = estimators.taper_of(len(series.even_ms), settings.taper)
        for band in bands:
            density = zoom_fft.zoom_fft(
                series.even_ms,
                taper,
                series.rate_hz,
                band,
                self._decimation(band, series.rate_hz),
                is_flat=settings.low_pass == "flat",
                fft_size=_of_band(settings.fft_size, band) if settings.pad else 1,
                grid_hz=settings.grid_hz,
            )
            yield series.restored(density, band, taper**2)

    def _decimation(self, band: Band, rate_hz: float) -> int:
        if not self.settings.decimate:
            return 1
        order = _of_band(self.settings.decimation, band) or zoom_fft.usual_decimation(band, rate_hz)
        if order > (largest := zoom_fft.largest_decimation(band, rate_hz)):
            raise PipelineError(
                f"a decimation of {order} would fold band {band.name} onto itself at {rate_hz:g} "
                f"Hz. Use {largest} or less for it, as in `decimation: {{{band.name}: {largest}}}`."
            )
        return order
