"""The other readings that both standard Modbus models have."""

from .variant import Variant

VARIANTS: tuple[Variant, ...] = (
    Variant("crc_high_first", "The CRC goes high byte first", {"crc_high_first": "always"}),
    Variant(
        "write_crc_high_first",
        "The CRC of a write goes high byte first",
        {"crc_high_first": "writes"},
    ),
    Variant("ignores_bad_requests", "A bad request gets no reply", {"ignores_bad_requests": True}),
    Variant("busy", "Every request gets exception 06", {"busy": True}),
    Variant("starts_with_00", "Replies hold 00 for 3 s after power-on", {"filler_time": 3.0}),
    Variant(
        "starts_with_ff",
        "Replies hold FF for 3 s after power-on",
        {"filler_time": 3.0, "filler": "ff"},
    ),
    Variant(
        "starts_without_measurements",
        "Measurements are zero for 3 s after power-on, and settings are true",
        {"filler_time": 3.0, "filler": "measurements"},
    ),
)
