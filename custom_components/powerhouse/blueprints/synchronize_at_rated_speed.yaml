blueprint:
  name: "Powerhouse: synchronize at rated speed · 达到额定转速后启动同期"
  description: >-
    **This lets a breaker close with nobody watching.** When the unit reaches rated speed, it arms
    the synchronizer and starts it: a PTQ2000C gets its start command, and a DZZB-5 is put in
    service. If no close comes in time, it calls the attempt off and raises an alarm.
    The synchronizer's access must be "automate".


    **此自动化会在无人监视时使断路器合闸。**
    机组达到额定转速后，解锁并启动同期装置：向 PTQ2000C 发启动命令，或将 DZZB-5 置为投运。
    超时仍未合闸则中止同期并报警。同期装置的权限须允许自动化操作。
  domain: automation
  input:
    speed_monitor:
      name: Speed monitor · 转速表
      selector:
        device:
          filter:
            integration: powerhouse
            model_id: nhr3800
    synchronizer:
      name: Synchronizer of the same unit · 同一机组的同期装置
      selector:
        device:
          filter:
            - integration: powerhouse
              model_id: dzzb5
            - integration: powerhouse
              model_id: ptq2000c
    channel:
      name: Channel (PTQ2000C) · 通道（PTQ2000C）
      default: 1
      selector:
        number:
          min: 1
          max: 8
          mode: box
    only_if:
      name: Only if · 附加条件
      description: >-
        Such as a switch that is off during maintenance runs.
        例如一个在检修试转时关闭的开关。
      default: []
      selector:
        condition:
    prepare:
      name: First · 启动前的动作
      description: >-
        Such as switching the DZZB-5 on, or closing the field breaker.
        例如给 DZZB-5 上电，或合灭磁开关。
      default: []
      selector:
        action:
    ready_within:
      name: Time for both voltages to appear · 等待两侧电压正常的时限
      default:
        minutes: 2
      selector:
        duration:
    close_within:
      name: Time for the close · 等待合闸的时限
      default:
        minutes: 5
      selector:
        duration:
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

mode: single

variables:
  channel: !input channel

triggers:
  - trigger: powerhouse.rated_speed
    target:
      device_id: !input speed_monitor

conditions: !input only_if

actions:
  - action: powerhouse.describe_device
    data:
      device_id: !input speed_monitor
    response_variable: monitor
  - action: powerhouse.describe_device
    data:
      device_id: !input synchronizer
    response_variable: device
  - variables:
      e: "{{ device.entities }}"
      speed: "{{ monitor.entities.speed_percent }}"
      closes: "{{ states(e.closes) | int(0) }}"
      result: not_ready
  - sequence: !input prepare
    continue_on_error: true
  - alias: Wait until the synchronizer sees two good voltages, as far as it shows this channel's
    wait_template: >-
      {{ states(e.closes) | int(0) > closes or 95 <= states(speed) | float(0) < 105 and (
           is_state(e.fault, 'off') and is_state(e.close_completed, 'off') if 'in_service' in e
           else is_state(e.fault, 'off')
             or states(e.active_channel) | int(channel) != channel) }}
    timeout: !input ready_within
  - if: "{{ wait.completed and states(e.closes) | int(0) == closes }}"
    then:
      - variables:
          result: refused
          before: "{{ states(e.synchronization) }}"
          last_command: "{{ states(e.command) }}"
      - continue_on_error: true
        sequence:
          - condition: and
            conditions: !input only_if
          - condition: "{{ 'armed' in e }}"
          - if: "{{ 'in_service' not in e }}"
            then:
              - action: select.select_option
                target:
                  entity_id: "{{ e.channel }}"
                data:
                  option: "{{ channel | int }}"
              - &arm
                action: switch.turn_on
                target:
                  entity_id: "{{ e.armed }}"
              - action: button.press
                target:
                  entity_id: "{{ e.start }}"
            else:
              - condition: "{{ is_state(e.in_service, 'off') }}"
              - *arm
              - action: switch.turn_on
                target:
                  entity_id: "{{ e.in_service }}"
          - variables:
              result: not_closed
      - if: "{{ result == 'not_closed' }}"
        then:
          - wait_template: >-
              {{ states(e.closes) | int(0) > closes or states(speed) | float(100) < 80
                 or states(e.synchronization) != before
                    and state_attr(e.synchronization, 'event_type') in ['failed', 'aborted'] }}
            timeout: !input close_within
          - if: >-
              {{ states(e.synchronization) != before
                 and is_state_attr(e.synchronization, 'event_type', 'aborted') }}
            then:
              - variables:
                  result: aborted
  - if: "{{ states(e.closes) | int(0) > closes }}"
    then:
      - variables:
          result: closed
  - alias: Call off our own attempt, and one that may have started though it was not confirmed
    if: >-
      {{ result == 'not_closed' or result == 'refused' and states(e.command) != last_command
         and is_state_attr(e.command, 'event_type', 'unknown') }}
    then:
      - variables:
          result: not_called_off
      - continue_on_error: true
        sequence:
          - action: "{{ 'switch.turn_off' if 'in_service' in e else 'button.press' }}"
            target:
              entity_id: "{{ e.in_service if 'in_service' in e else e.abort }}"
          - condition: "{{ is_state(e.connected, 'on') }}"
          - variables:
              result: not_closed
  - variables:
      words:
        en:
          closed: The unit is synchronized.
          aborted: Synchronizing was aborted.
          not_ready: Synchronizing was not started, since the synchronizer or the unit was not ready.
          refused: Synchronizing was not started. The journal has the cause of a refused command.
          not_closed: The breaker did not close, so synchronizing was called off.
          not_called_off: The breaker did not close, and the synchronizer may still be working. Check it.
        zh:
          closed: 机组已并网。
          aborted: 同期已被中止。
          not_ready: 同期装置或机组未就绪，没有启动同期。
          refused: 没有启动同期。命令被拒绝的原因见日志。
          not_closed: 断路器未合闸，已中止同期。
          not_called_off: 断路器未合闸，同期装置可能仍在工作，请到现场检查。
      title: "{{ device.name }}"
      message: "{{ (words.zh if device.language.startswith('zh') else words.en)[result] }}"
  - if: "{{ result not in ['closed', 'aborted'] }}"
    then:
      - action: powerhouse.raise_alarm
        continue_on_error: true
        data:
          device_id: !input synchronizer
          text: "{{ message }}"
  - sequence: !input notify
