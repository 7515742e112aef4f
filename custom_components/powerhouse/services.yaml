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
