blueprint:
  name: "Powerhouse: synchronize at rated speed · 达到额定转速后启动同期"
  description: >-
    **This lets a breaker close with nobody watching.** When the unit reaches rated speed, it arms
    the synchronizer and starts it: a PTQ2000C gets its start command, and a DZZB-5 is put in
    service. It does nothing while there is a lockout, or a permissive is off. A stop by anyone
    ends the run. If no close comes in time, or the run is interrupted, it calls the attempt off
    and raises an alarm. The synchronizer's access must be "automate".


    **此自动化会在无人监视时使断路器合闸。**
    机组达到额定转速后，预置并启动同期装置：向 PTQ2000C 发启动命令，或将 DZZB-5 置为投运。
    已挂牌闭锁或允许条件不满足时不执行任何动作。任何人发出停止命令都会结束本次运行。超时仍未合闸或运行被中断，则中止同期并告警。
    同期装置的权限须允许自动化操作。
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
            # Home Assistant renders this as Markdown, and it may quote a name or a reason.
            message: >-
              {{ message.split() | join(' ') | regex_replace('([\\\\`*_~\\[\\]<>&|#@]|:(?=//)|(?<=www)[.])', '\\\\\\1', ignorecase=true) }}
      selector:
        action:

mode: single
max_exceeded: silent

variables:
  channel: !input channel
  ready_within: !input ready_within
  close_within: !input close_within
  resuming: "{{ trigger.id | default('') == 'resume' }}"
  # The event was held while Home Assistant started. Since then, a person may have closed or stopped.
  stale: "{{ trigger.to_state is defined and trigger.to_state.attributes.get('held_for', 0) > 5 }}"

triggers:
  - trigger: powerhouse.rated_speed
    target:
      device_id: !input speed_monitor
  - trigger: homeassistant
    id: resume
    event: start
  - trigger: event
    id: resume
    event_type: automation_reloaded
  - alias: The automation is turned on again
    trigger: template
    id: resume
    value_template: "{{ this is not none and is_state(this.entity_id, 'on') }}"

conditions:
  - or:
      - "{{ resuming }}"
      - and: !input only_if

# A note on the synchronizer says how far the run has come. A run that finds one calls it off.
#   preparing  nothing was sent, but a DZZB-5 that was left in service works once it has power
#   started    the synchronizer may be working
actions:
  - action: powerhouse.describe_device
    data: &synchronizer
      device_id: !input synchronizer
      needs:
        [abort, active_channel, armed, channel, close_completed, closes, command, connected, fault,
         in_service, lockout, start, synchronization]
    response_variable: device
  - alias: A person who may not operate the synchronizer neither starts a run nor ends one
    if: "{{ 'not_an_operator' in device.obstacles | map(attribute='cause') }}"
    then:
      - stop: Only an operator of the synchronizer may run this
        error: true
  - variables:
      e: "{{ device.entities }}"
      speed: null
      permissives: "{{ device.permissives }}"
      first_command: "{{ states(e.command) }}"
      was_in_service: false
      in_doubt: false
      # Whether a wait may have ended only because a permissive got a new entity id.
      renamed: false
      # The result that a stop gives: "aborted", or "withdrawn" if Powerhouse gave it.
      stopped: null
      began: "{{ resuming }}"
      note: "{{ device.notes.get(this.entity_id) }}"
      stage: "{{ note.stage if resuming and note else 'idle' }}"
      closes: "{{ note.closes if resuming and note else states(e.closes) | int(0) }}"
      result: "{{ 'interrupted' if resuming else 'stale' if stale else 'refused' }}"
      obstacles: "{{ [] if resuming else device.obstacles }}"
      limits: >-
        {% set found = namespace(seconds=[]) %}
        {% for limit in [ready_within, close_within] %}
          {% set span = timedelta(**limit) if limit is mapping else as_timedelta(limit | string) %}
          {% set found.seconds = found.seconds + [span.total_seconds()] %}
        {% endfor %}
        {{ found.seconds }}
      words:
        en:
          closed: The unit is synchronized.
          aborted: Synchronizing was aborted.
          not_ready: Synchronizing was not started, since the synchronizer or the unit was not ready.
          refused: Synchronizing was not started. The journal has the cause of a refused command.
          not_allowed: Synchronizing was not started.
          stale: Synchronizing was not started, since the unit reached rated speed while Home Assistant was starting.
          withdrawn: Synchronizing was called off.
          interrupted: The automation was interrupted, so synchronizing was called off.
          not_closed: The breaker did not close, so synchronizing was called off.
          not_called_off: The breaker did not close, and the synchronizer may still be working. Check it.
          in_doubt: Synchronizing was stopped, but the breaker may have closed. Check its position.
          overdue: >-
            The synchronizing automation never finished. The synchronizer may still be working,
            and may close its breaker. Check it.
        zh:
          closed: 机组已并网。
          aborted: 同期已被中止。
          not_ready: 同期装置或机组未就绪，没有启动同期。
          refused: 没有启动同期。命令被拒绝的原因见日志。
          not_allowed: 没有启动同期。
          stale: 机组在 Home Assistant 启动期间达到额定转速，没有启动同期。
          withdrawn: 已中止同期。
          interrupted: 自动化被中断，已中止同期。
          not_closed: 断路器未合闸，已中止同期。
          not_called_off: 断路器未合闸，同期装置可能仍在工作，请到现场检查。
          in_doubt: 同期已停止，但断路器可能已合闸，请检查其位置。
          overdue: 同期自动化一直没有结束。同期装置可能仍在工作并使断路器合闸，请到现场检查。
      say: "{{ words.zh if device.language.startswith('zh') else words.en }}"
  - condition: "{{ note is not none or not resuming }}"

  - alias: The attempt
    if: "{{ not resuming and not stale and not obstacles and 'armed' in e }}"
    then:
      - continue_on_error: true
        sequence:
          - action: powerhouse.describe_device
            data:
              device_id: !input speed_monitor
              needs: speed_percent
            response_variable: monitor
          - variables:
              obstacles: "{{ monitor.obstacles | selectattr('cause', 'eq', 'entity_disabled') | list }}"
          - condition: "{{ not obstacles }}"
          - variables:
              speed: "{{ monitor.entities.speed_percent }}"
              remaining: "{{ limits[0] }}"
              prepared: false
              stage: preparing
          - alias: A note that an earlier run left may hold a stop from before this one
            if: "{{ note is not none }}"
            then:
              - action: powerhouse.keep_note
                data:
                  device_id: !input synchronizer
                  name: "{{ this.entity_id }}"
          - &note
            action: powerhouse.keep_note
            data:
              device_id: !input synchronizer
              name: "{{ this.entity_id }}"
              value:
                stage: "{{ stage }}"
                closes: "{{ closes }}"
              alarm_after: "{{ limits | sum + 600 }}"
              alarm_text: "{{ say.overdue }}"
              automation: "{{ this.entity_id }}"
          - variables:
              began: true
              result: not_ready
          - parallel:
              - sequence:
                  - sequence: !input prepare
                    continue_on_error: true
                  - variables:
                      prepared: true
              - alias: Stop a DZZB-5 that gets its power after a lockout, or with a permissive off
                repeat:
                  while: "{{ 'in_service' in e and not prepared and repeat.index <= limits[0] }}"
                  sequence:
                    - &see_service
                      variables:
                        stopped: "{{ stopped or ('aborted' if was_in_service and is_state(e.in_service, 'off') else none) }}"
                        was_in_service: "{{ was_in_service or 'in_service' in e and is_state(e.in_service, 'on') }}"
                    - if: "{{ permissives | reject('is_state', 'on') | list | count > 0 }}"
                      then:
                        - &see_permissives
                          alias: A permissive that is being renamed has no state for a moment
                          sequence:
                            - variables:
                                renamed: "{{ permissives | reject('has_value') | list | count > 0 }}"
                            - if: "{{ renamed }}"
                              then:
                                - delay: 0.25
                            - &describe
                              action: powerhouse.describe_device
                              data: *synchronizer
                              response_variable: device
                            - variables:
                                renamed: >-
                                  {{ (renamed or device.permissives != permissives)
                                     and device.permissives | reject('is_state', 'on') | list | count == 0 }}
                                permissives: "{{ device.permissives }}"
                    - if: >-
                        {{ is_state(e.in_service, 'on') and (is_state(e.lockout, 'on')
                           or permissives | reject('is_state', 'on') | list | count > 0) }}
                      then:
                        - &look_for_close
                          alias: A breaker contact can show the close before the synchronizer does
                          sequence:
                            - wait_template: >-
                                {{ states(e.closes) | int(0) > closes or is_state(e.close_completed, 'on')
                                   or is_state(e.lockout, 'on')
                                   or permissives | reject('is_state', 'on') | list | count == 0 }}
                              timeout: 1.5
                            - alias: A close is counted when a second reading repeats it
                              wait_template: >-
                                {{ states(e.closes) | int(0) > closes or not is_state(e.close_completed, 'on') }}
                              timeout: 3
                        - if: "{{ states(e.closes) | int(0) <= closes }}"
                          then:
                            - variables:
                                result: withdrawn
                            - action: switch.turn_off
                              continue_on_error: true
                              target:
                                entity_id: "{{ e.in_service }}"
                    - delay: 1
          - alias: Wait until the synchronizer sees two good voltages, as far as it shows this channel's
            repeat:
              sequence:
                - *see_service
                - &check
                  alias: Check for a stop, and check access, lockouts and permissives
                  sequence:
                    - &see_stop
                      sequence:
                        - *describe
                        - alias: The note keeps any stop, but the entity shows the latest one sooner
                          variables:
                            stopped: >-
                              {% set shown = states(e.command) != first_command and not is_state_attr(e.command, 'event_type', 'refused')
                                  and (is_state_attr(e.command, 'command', 'abort')
                                       or is_state_attr(e.command, 'command', 'in_service') and is_state_attr(e.command, 'value', false)) %}
                              {% set stop = device.since_note.get(this.entity_id, {}).get('stop')
                                   or shown and states[e.command].attributes %}
                              {{ ('withdrawn' if stop.get('because') else 'aborted') if stop else stopped }}
                    - variables:
                        obstacles: "{{ device.obstacles }}"
                - variables:
                    barred: >-
                      {{ stopped is not none or result == 'withdrawn' or states(e.closes) | int(0) > closes }}
                    known: "{{ was_in_service }}"
                - wait_template: >-
                    {{ barred or states(e.closes) | int(0) > closes
                       or is_state(e.lockout, 'on') or permissives | reject('is_state', 'on') | list | count > 0
                       or 'in_service' in e and is_state(e.in_service, 'off' if was_in_service else 'on')
                       or states(e.command) != first_command and not is_state_attr(e.command, 'event_type', 'refused')
                         and (is_state_attr(e.command, 'command', 'abort')
                              or is_state_attr(e.command, 'command', 'in_service') and is_state_attr(e.command, 'value', false))
                       or 95 <= states(speed) | float(0) < 105 and (
                         is_state(e.fault, 'off') and is_state(e.close_completed, 'off') if 'in_service' in e
                         else is_state(e.fault, 'off')
                           or states(e.active_channel) | int(channel) != channel) }}
                  timeout: "{{ remaining }}"
                - variables:
                    remaining: "{{ wait.remaining }}"
                - *see_permissives
              until: >-
                {{ barred or not renamed
                   and (was_in_service or 'in_service' not in e or not is_state(e.in_service, 'on')) }}
          - *see_service
          - *check
          - &free
            condition: >-
              {{ wait.completed and not obstacles and not stopped and result != 'withdrawn'
                 and states(e.closes) | int(0) <= closes }}
          - variables:
              result: refused
              before: "{{ states(e.synchronization) }}"
              last_command: "{{ states(e.command) }}"
          - condition: and
            conditions: !input only_if
          - variables:
              stage: started
          - continue_on_error: true
            sequence:
              - *note
              - if: "{{ 'in_service' not in e }}"
                then:
                  - action: select.select_option
                    target:
                      entity_id: "{{ e.channel }}"
                    data:
                      option: "{{ channel | int }}"
              - *see_service
              - *check
              - *free
              - alias: From here on, a stop ends the arming
                action: switch.turn_on
                target:
                  entity_id: "{{ e.armed }}"
              - alias: Also to a DZZB-5 that was left in service, so that Powerhouse watches it
                action: "{{ 'switch.turn_on' if 'in_service' in e else 'button.press' }}"
                target:
                  entity_id: "{{ e.in_service if 'in_service' in e else e.start }}"
              - variables:
                  result: not_closed
          - alias: A start that was refused left nothing to call off
            if: >-
              {{ result == 'refused' and (states(e.command) == last_command
                 or is_state_attr(e.command, 'event_type', 'refused')) }}
            then:
              - variables:
                  stage: preparing
          - condition: "{{ result == 'not_closed' }}"
          - *see_stop
          - alias: A stop that ended between the last check and the arming did not stop our start
            variables:
              result: "{{ 'withdrawn' if stopped else result }}"
          - condition: "{{ not stopped }}"
          - variables:
              remaining: "{{ limits[1] }}"
          - alias: Wait for the close. No entity shows that the synchronizer has been disabled
            repeat:
              sequence:
                - variables:
                    step: "{{ [remaining, [limits[1] / 1000, 5] | max] | min }}"
                - wait_template: >-
                    {{ states(e.closes) | int(0) > closes or states(speed) | float(100) < 80
                       or is_state(e.lockout, 'on') or permissives | reject('is_state', 'on') | list | count > 0
                       or states(e.command) != first_command and not is_state_attr(e.command, 'event_type', 'refused')
                         and (is_state_attr(e.command, 'command', 'abort')
                              or is_state_attr(e.command, 'command', 'in_service') and is_state_attr(e.command, 'value', false))
                       or states(e.synchronization) != before
                          and state_attr(e.synchronization, 'event_type') in ['failed', 'aborted'] }}
                  timeout: "{{ step }}"
                - variables:
                    remaining: "{{ remaining - step + wait.remaining }}"
                - *see_permissives
              until: >-
                {{ wait.completed and not renamed or remaining <= 0
                   or 'device_disabled' in device.obstacles | map(attribute='cause') }}
          - *check
          - variables:
              result: >-
                {{ 'withdrawn' if obstacles
                   else 'aborted' if states(e.synchronization) != before
                     and is_state_attr(e.synchronization, 'event_type', 'aborted')
                   else result }}
      - continue_on_error: true
        sequence:
          - *see_stop
      - variables:
          result: "{{ stopped if stopped and result != 'withdrawn' else result }}"
      - *look_for_close

  - if: "{{ resuming }}"
    then:
      - continue_on_error: true
        sequence:
          - *note
      - alias: After a restart, the line needs a moment
        wait_template: "{{ is_state(e.connected, 'on') and has_value(e.get('in_service', e.connected)) }}"
        timeout: 20
  - alias: Powerhouse stops our attempt when the synchronizer is disabled, which takes a few seconds
    if: "{{ stage == 'started' }}"
    continue_on_error: true
    then:
      - *describe
      - repeat:
          while: >-
            {{ 'device_disabled' in device.obstacles | map(attribute='cause')
               and not device.last_stop and repeat.index <= 7 }}
          sequence:
            - delay: 1
            - *describe
  - variables:
      left_stopped: "{{ stage == 'started' and device.last_stop is not none }}"
      in_doubt: "{{ left_stopped and not device.last_stop.excludes_close }}"
      working: >-
        {{ began and result != 'aborted' and not left_stopped and states(e.closes) | int(0) <= closes
           and (stage == 'started' or 'in_service' in e and not is_state(e.in_service, 'off')) }}
  - &call_off
    alias: Call off our own attempt, and one that may have started though it was not confirmed
    if: "{{ working }}"
    then:
      - continue_on_error: true
        sequence:
          - variables:
              could_abort: "{{ 'abort' in e and states[e.abort] is not none and not is_state(e.abort, 'unavailable') }}"
          - action: "{{ 'switch.turn_off' if 'in_service' in e else 'button.press' }}"
            target:
              entity_id: "{{ e.in_service if 'in_service' in e else e.abort }}"
          - alias: A call to an entity that is unavailable does nothing, and raises no error
            wait_template: >-
              {{ is_state(e.in_service, 'off') if 'in_service' in e else could_abort }}
            timeout: 2
          - variables:
              working: "{{ not wait.completed }}"
      - alias: These errors say that the synchronizer has stopped
        if: >-
          {{ states(e.command) != first_command and state_attr(e.command, 'cause')
             in ['closed_before_stop', 'close_in_doubt', 'close_not_excluded'] }}
        then:
          - variables:
              working: false
              in_doubt: true
  - alias: A stop cannot call back a close pulse, and the close shows a little later
    if: "{{ began and (stage == 'started' or was_in_service) }}"
    then:
      - wait_template: >-
          {{ states(e.closes) | int(0) > closes or 'in_service' in e and is_state(e.close_completed, 'on') }}
        timeout: 2
      - variables:
          in_doubt: "{{ in_doubt or stage == 'started' and wait.completed }}"
      - wait_template: "{{ states(e.closes) | int(0) > closes or not in_doubt }}"
        timeout: 3
  - variables:
      result: >-
        {{ 'closed' if began and states(e.closes) | int(0) > closes
           else 'not_called_off' if working
           else 'in_doubt' if in_doubt
           else 'not_allowed' if obstacles and result in ['refused', 'not_ready']
           else result }}
      # A permissive may be a contact of this breaker, which the close turns off.
      obstacles: >-
        {{ obstacles | rejectattr('cause', 'eq', 'permissive_off') | list if result == 'closed'
           else obstacles }}
      title: "{{ device.name }}"
      message: "{{ [say[result], obstacles and obstacles[0].message] | select | join(' ') }}"
  - if: "{{ result not in ['closed', 'aborted'] or obstacles | count > 0 }}"
    then:
      - alias: A note's alarm is raised also when the list of alarms is full
        action: powerhouse.keep_note
        continue_on_error: true
        data:
          device_id: !input synchronizer
          name: "{{ this.entity_id }} alarm"
          alarm_after: 0
          alarm_text: "{{ message[:255] }}"
  - alias: A notification that fails must not leave the synchronizer working
    parallel:
      - sequence: !input notify
      - if: "{{ stage != 'idle' }}"
        then:
          - alias: Try again when the link returns, unless the unit slows down for a new run
            if: "{{ result == 'not_called_off' }}"
            then:
              - wait_template: >-
                  {{ is_state(e.connected, 'on') and has_value(e.get('in_service', e.connected))
                     or speed is not none and states(speed) | float(100) < 90 }}
                timeout: 300
              - condition: "{{ is_state(e.connected, 'on') }}"
              - *call_off
          - action: powerhouse.keep_note
            data:
              device_id: !input synchronizer
              name: "{{ this.entity_id }}"
