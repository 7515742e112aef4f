get_records:
  fields:
    start:
      selector:
        datetime:
    end:
      selector:
        datetime:
    device_id:
      selector:
        device:
          multiple: true
          filter:
            integration: powerhouse
    kind:
      selector:
        select:
          multiple: true
          translation_key: record_kind
          options: [command, event, alarm, report, trace, outage]
    event:
      example: transfer.to_standby
      selector:
        text:
          multiple: true
    limit:
      default: 100
      selector:
        number:
          min: 1
          max: 1000
          mode: box
    cursor:
      selector:
        text:
    include_traces:
      default: false
      selector:
        boolean:

raise_alarm:
  fields:
    device_id:
      required: true
      selector:
        device:
          filter:
            integration: powerhouse
    text:
      required: true
      example: The transfer test left the switch in manual
      selector:
        text:

acknowledge_alarm:
  fields:
    alarm_id:
      selector:
        number:
          min: 1
          mode: box
    device_id:
      selector:
        device:
          filter:
            integration: powerhouse

lock_out:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: powerhouse
          entity:
            domain: switch
    reason:
      required: true
      example: Work on the unit 1 breaker
      selector:
        text:

lift_lockout:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: powerhouse
          entity:
            domain: switch
    owner:
      required: true
      selector:
        text:

confirm_stopped:
  fields:
    device_id:
      required: true
      selector:
        device:
          filter:
            - integration: powerhouse
              model_id: dzzb5
            - integration: powerhouse
              model_id: ptq2000c

maintenance:
  fields:
    device_id:
      required: true
      selector:
        device:
          filter:
            integration: powerhouse
            model_id: nhr3800
    item:
      required: true
      selector:
        select:
          options:
            - address
            - baud_rate
            - parity
            - command
            - read_calibration
            - rated_voltage
            - rated_current
            - pulse_constant
            - pulse_output
            - fast_pulse_constant
            - power_gain
            - voltage_coefficient
            - current_coefficient
            - power_coefficient
            - phase_compensation
            - active_offset
            - reactive_offset
            - voltage_offset
            - current_offset
            - transmitter_high_trim
            - transmitter_low_trim
    value:
      example: "9600"
      selector:
        text:

describe_device:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: powerhouse
    needs:
      example: "[armed, abort]"
      selector:
        text:
          multiple: true

keep_note:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: powerhouse
    name:
      required: true
      example: automation.transfer_test
      selector:
        text:
    value:
      selector:
        object:
    alarm_after:
      selector:
        duration:
    alarm_text:
      selector:
        text:
    automation:
      selector:
        entity:
          filter:
            domain: automation

start_capture:
  fields:
    config_entry_id:
      selector:
        config_entry:
          integration: powerhouse
    minutes:
      default: 5
      selector:
        number:
          min: 0.1
          max: 60
          step: any
          mode: box
    megabytes:
      default: 10
      selector:
        number:
          min: 0.1
          max: 20
          step: any
          mode: box

stop_capture:
  fields:
    config_entry_id:
      selector:
        config_entry:
          integration: powerhouse

list_captures:
  fields: {}
