blueprint:
  name: "Powerhouse: overspeed alert · 过速告警"
  description: >-
    Tells you when a unit reaches the lowest overspeed threshold of its speed monitor, or is found
    above it when the link returns. This is a message, not a protection.


    转速达到转速表最低一级过速整定值，或通信恢复时发现机组正在过速，即发出通知。
    这只是通知，不能代替过速保护。
  domain: automation
  input:
    speed_monitor:
      name: Speed monitor · 转速表
      selector:
        device:
          filter:
            integration: powerhouse
            model_id: nhr3800
    notify:
      name: Notification · 通知方式
      description: >-
        These actions can use `{{ title }}` and `{{ message }}`.
        动作中可以使用 `{{ title }}` 和 `{{ message }}`。
      default:
        - action: persistent_notification.create
          data:
            title: "{{ title }}"
            message: "{{ message }}"
      selector:
        action:

mode: queued
# All that was held during a start arrives at once.
max: 100

triggers:
  - trigger: powerhouse.overspeed
    target:
      device_id: !input speed_monitor
  - trigger: event
    event_type: powerhouse_journal
    event_data:
      device_id: !input speed_monitor
      kind: alarm
      event: overspeed.raised
      unobserved: true
  - alias: Seen during a start that never finished, so the first trigger did not fire
    trigger: event
    event_type: powerhouse_journal
    event_data:
      device_id: !input speed_monitor
      kind: event
      event: unit.overspeed
      unobserved: false
      missed: true

actions:
  - action: powerhouse.describe_device
    data:
      device_id: !input speed_monitor
    response_variable: device
  - variables:
      words:
        en:
          seen: "Overspeed: %.1f %% of rated speed, against a threshold of %.1f %%."
          relay: "Overspeed: a relay has picked up. The speed is unavailable."
          found: "Overspeed: %s %% of rated speed. Its start was not observed."
          over: There was an overspeed. The speed is now %s %% of rated speed.
          no_speed: There was an overspeed. The speed is unavailable.
          missed: There was an overspeed before Home Assistant last started.
        zh:
          seen: 机组过速：转速 %.1f %%，整定值 %.1f %%。
          relay: 机组过速：过速继电器已动作，转速不可用。
          found: 机组过速：转速 %s %%。未观测到过速开始的时刻。
          over: 机组曾经过速。当前转速 %s %%。
          no_speed: 机组曾经过速。转速不可用。
          missed: Home Assistant 本次启动之前，机组曾经过速。
      title: "{{ device.name }}"
      message: >-
        {% set say = words.zh if device.language.startswith('zh') else words.en %}
        {% if trigger.to_state is defined %}
          {% set event = trigger.to_state.attributes %}
          {{ say.relay if event.speed_percent is none
             else say.seen % (event.speed_percent, event.threshold) }}
        {% elif trigger.event is defined and trigger.event.data.get('missed') %}
          {{ say.missed }}
        {% else %}
          {% set speed = states(device.entities.speed_percent) %}
          {{ say.no_speed if not is_number(speed)
             else say.over % speed if trigger.event is defined and speed | float < 105
             else say.found % speed }}
        {% endif %}
  - sequence: !input notify
