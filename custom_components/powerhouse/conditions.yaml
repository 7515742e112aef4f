.fields: &fields
  behavior:
    required: true
    default: any
    selector:
      automation_behavior:
        mode: condition
  for:
    required: true
    default: "00:00:00"
    selector:
      duration:

.position: &position
  fields: *fields
  target:
    entity:
      integration: powerhouse
      domain: sensor
      device_class: enum

.health: &health
  fields: *fields
  target:
    entity:
      integration: powerhouse
      domain: binary_sensor
      device_class: problem

.flag: &flag
  fields: *fields
  target:
    entity:
      integration: powerhouse
      domain: binary_sensor

.speed: &speed
  fields: *fields
  target:
    entity:
      integration: powerhouse
      domain: sensor

.switch: &switch
  fields: *fields
  target:
    entity:
      integration: powerhouse
      domain: switch

is_on_normal: *position
is_on_standby: *position
is_automatic: *switch
is_normal_healthy: *health
is_standby_healthy: *health
is_sync_permitted: *flag
is_no_voltage_ready: *flag
is_running: *speed
is_at_rated_speed: *speed
is_stopped: *speed
is_locked_out: *switch
