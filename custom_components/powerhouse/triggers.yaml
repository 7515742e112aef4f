.events: &events
  entity:
    integration: powerhouse
    domain: event

.plain: &plain
  target: *events

.relays: &relays
  target: *events
  fields:
    relay:
      selector:
        select:
          multiple: true
          options: ["1", "2", "3", "4", "5", "6", "7", "8"]

command_ended:
  target: *events
  fields:
    outcome:
      selector:
        select:
          multiple: true
          translation_key: command_outcome
          options: [confirmed, refused, failed, unknown]
    command:
      selector:
        select:
          multiple: true
          custom_value: true
          translation_key: command
          options:
            - close_normal
            - close_standby
            - open_both
            - automatic
            - start
            - abort
            - approve_close
            - in_service
            - no_voltage_close
            - lockout

transferred:
  target: *events
  fields:
    to:
      selector:
        select:
          multiple: true
          translation_key: transfer_position
          options: [normal, standby, none]
    cause:
      selector:
        select:
          multiple: true
          translation_key: transfer_cause
          options: [source_failed, return, command, local]
    ignore_blips:
      selector:
        duration:

transfer_failed: *plain
normal_lost: *plain
normal_restored: *plain
standby_lost: *plain
standby_restored: *plain
both_closed: *plain
synchronizing_started: *plain
breaker_closed: *plain
close_failed: *plain
selector_cannot_start: *plain
self_test_passed: *plain
self_test_failed: *plain
synchronizing_aborted: *plain
synchronizer_fault: *plain
waiting_for_approval: *plain
dead_bus: *plain
unit_started: *plain
rated_speed: *plain
unit_stopped: *plain
overspeed: *plain
pt_break: *plain
relay_picked_up: *relays
relay_dropped_out: *relays
