blueprint:
  name: "Powerhouse: scheduled transfer test · 定期切换试验"
  description: >-
    **The load goes dark twice, for as long as the switch takes to move.** Starts the standby set,
    moves the load to it in manual mode, moves it back, and reports. It leaves the switch in
    automatic or raises an alarm, also after a restart or a lost link. It skips the test unless the
    switch is in automatic on a healthy normal source, with no lockout and every permissive on.
    The switch's access must be "automate".


    **试验中负荷会短时断电两次。**
    启动备用机组，在手动状态下切换到备用电源，再切回并报告结果。结束时装置恢复自动，否则告警；
    中途重启或通信中断也是如此。装置不在自动状态、常用电源不正常、已挂牌闭锁或允许条件不满足时跳过试验。
    装置的权限须允许自动化操作。
  domain: automation
  input:
    transfer_switch:
      name: Transfer switch · 双电源切换装置
      selector:
        device:
          filter:
            integration: powerhouse
            model_id: y702
    start_time:
      name: Time · 时间
      default: "10:00:00"
      selector:
        time:
    weekdays:
      name: Days · 星期
      default: [wed]
      selector:
        select:
          multiple: true
          options:
            - { value: mon, label: Monday · 周一 }
            - { value: tue, label: Tuesday · 周二 }
            - { value: wed, label: Wednesday · 周三 }
            - { value: thu, label: Thursday · 周四 }
            - { value: fri, label: Friday · 周五 }
            - { value: sat, label: Saturday · 周六 }
            - { value: sun, label: Sunday · 周日 }
    monthly:
      name: Only in the first seven days of a month · 仅在每月前七天
      default: false
      selector:
        boolean:
    start_standby:
      name: Start the standby set · 启动备用机组
      description: >-
        Leave empty if the standby source is always live. 备用电源始终带电时留空。
      default: []
      selector:
        action:
    stop_standby:
      name: Stop the standby set · 停止备用机组
      description: >-
        Runs only while the load is on a healthy normal source.
        仅在常用电源正常供电时执行。
      default: []
      selector:
        action:
    ready_within:
      name: Time for the standby source to come up · 等待备用电源就绪的时限
      default: 60
      selector:
        number:
          min: 5
          max: 900
          unit_of_measurement: s
          mode: box
    hold:
      name: Time on standby · 备用电源带载时间
      default: 600
      selector:
        number:
          min: 5
          max: 14400
          unit_of_measurement: s
          mode: box
    cool_down:
      name: Time at no load before the set stops · 停机前空载冷却时间
      default: 60
      selector:
        number:
          min: 0
          max: 1800
          unit_of_measurement: s
          mode: box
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
  start_time: !input start_time
  monthly: !input monthly
  ready_within: !input ready_within
  hold: !input hold
  resuming: "{{ trigger.id | default('') == 'resume' }}"

triggers:
  - trigger: time
    at: !input start_time
    weekday: !input weekdays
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
  - "{{ resuming or not monthly or now().day <= 7 }}"
  - alias: After the clock is set forwards, the time trigger fires once at the wrong time of day
    condition: template
    value_template: >-
      {% set found = namespace(due=trigger.now is not defined) %}
      {% for at in (start_time if start_time is list else [start_time]) if not found.due %}
        {% set source = at.entity_id if at is mapping else at | string %}
        {% set text = source if ':' in source else states(source) %}
        {% set time = as_datetime(text, none) if '-' in text else today_at(text) if ':' in text else none %}
        {% set offset = at.get('offset', 0) if at is mapping else 0 %}
        {% set offset = timedelta(**offset) if offset is mapping
             else timedelta(seconds=offset | float) if offset | is_number
             else as_timedelta(offset.lstrip('+') ~ (':00' if offset.count(':') == 1 else '')) %}
        {% set found.due = time is not none
             and (trigger.now - as_local(time) - offset).total_seconds() % 86400 < 300
             and (now() - trigger.now).total_seconds() < 300 %}
      {% endfor %}
      {{ found.due }}

# A note on the device says how far the test has come:
#   starting   the set may be running; the mode is not ours
#   moving     we took the switch to manual, and the load may be on either source
#   holding    likewise, and the load should be on standby
#   finishing  only the set is left to stop
actions:
  - action: powerhouse.describe_device
    data: &switch
      device_id: !input transfer_switch
      needs:
        [armed, automatic, close_normal, close_standby, command, normal_problem, source,
         standby_problem, transfer]
    response_variable: device
  - variables:
      e: "{{ device.entities }}"
      note: "{{ device.notes.get(this.entity_id) }}"
      stage: "{{ note.stage if note else 'idle' }}"
      result: >-
        {{ 'interrupted' if note
           else 'wrong_clock' if trigger.now is defined and device.clock.behind else 'skipped' }}
      # When it is too late to move the load back: by the wall clock, and by one that does not jump.
      until: "{{ note.get('until', 0) if note else 0 }}"
      deadline: "{{ note.get('deadline') if note else none }}"
      # Whether the switch may have moved since we last saw it.
      unseen: "{{ note is not none }}"
      # Whether someone else has given a command since the test began.
      others: false
      # Whether the switch is disabled or deleted in Home Assistant.
      away: false
      obstacles: []
      tries: 0
      dark_time: null
      words:
        en:
          passed: The transfer test passed.
          skipped: >-
            The transfer test was skipped. It needs the switch in automatic on a healthy normal
            source, with no lockout and every permissive on.
          wrong_clock: >-
            The transfer test was skipped. The clock is earlier than the last record before
            Home Assistant started. Check the clock.
          not_allowed: The transfer test was not carried out.
          standby_not_ready: "The transfer test failed: the standby source did not come up."
          refused: "The transfer test failed: a command was not carried out. See the journal."
          no_transfer: "The transfer test failed: the load did not move to standby."
          standby_failed: "The transfer test failed: the standby source was lost under load."
          no_return: "The transfer test failed: the load did not move back."
          outage: The transfer test ended early, since the normal source failed.
          taken_over: The transfer test ended early, since someone may have taken over the switch.
          interrupted: The transfer test was interrupted.
          automatic: The switch is in automatic.
          not_automatic: The switch may not be in automatic. Check it, and the standby set.
          overdue: A transfer test never finished. Check the switch's mode and the standby set.
          no_link: The transfer test is waiting for the link to the switch.
          away: The transfer test cannot go on, since the switch is disabled or deleted in Home Assistant.
          not_stopped: The standby set may still be running after a transfer test. Check it.
          no_supply: The load is without supply.
          dark: The load was dark for %.1f s.
        zh:
          passed: 切换试验合格。
          skipped: 已跳过切换试验。试验要求装置处于自动状态、常用电源正常供电、未挂牌闭锁且允许条件均满足。
          wrong_clock: 已跳过切换试验。系统时间早于 Home Assistant 启动前的最后一条记录，请检查时钟。
          not_allowed: 切换试验未能进行。
          standby_not_ready: 切换试验不合格：备用电源未能就绪。
          refused: 切换试验不合格：命令未能执行，原因见日志。
          no_transfer: 切换试验不合格：未能切换到备用电源。
          standby_failed: 切换试验不合格：备用电源带载时失电。
          no_return: 切换试验不合格：未能切回常用电源。
          outage: 常用电源失电，切换试验提前结束。
          taken_over: 可能有人接手了切换装置，切换试验提前结束。
          interrupted: 切换试验被中断。
          automatic: 装置处于自动状态。
          not_automatic: 装置可能不在自动状态，请检查切换装置和备用机组。
          overdue: 切换试验一直没有结束，请检查切换装置的手动/自动状态和备用机组。
          no_link: 切换试验正在等待与切换装置的通信恢复。
          away: 切换装置已在 Home Assistant 中被禁用或删除，切换试验无法继续。
          not_stopped: 切换试验后备用机组可能仍在运行，请检查。
          no_supply: 负荷已失电。
          dark: 负荷断电 %.1f 秒。
      say: "{{ words.zh if device.language.startswith('zh') else words.en }}"
  - alias: A person who may not operate the switch neither starts a test nor ends one
    if: "{{ 'not_an_operator' in device.obstacles | map(attribute='cause') }}"
    then:
      - stop: Only an operator of the switch may run this
        error: true
  - condition: "{{ note is not none or not resuming }}"

  - alias: The test
    if: "{{ not note and result != 'wrong_clock' }}"
    then:
      - wait_template: "{{ has_value(e.automatic) }}"
        timeout: 120
      - continue_on_error: true
        sequence:
          - &check
            alias: Check access, lockouts and permissives
            sequence:
              - &see_others
                sequence:
                  - action: powerhouse.describe_device
                    data: *switch
                    response_variable: device
                  - variables:
                      e: "{{ dict(e, **device.entities) }}"
                      others: "{{ device.since_note.get(this.entity_id, {}).get('other_command') is not none }}"
              - variables:
                  obstacles: "{{ device.obstacles }}"
              - condition: "{{ obstacles | count > 0 }}"
              - variables:
                  result: >-
                    {{ 'not_allowed' if obstacles | map(attribute='cause')
                         | reject('in', ['locked_out', 'permissive_off', 'not_loaded', 'device_disabled']) | list
                       else 'skipped' }}
          - &ready
            condition: >-
              {{ not obstacles and not others and is_state(e.automatic, 'on')
                 and is_state(e.source, 'normal') and is_state(e.normal_problem, 'off') }}
          - variables:
              result: refused
          - condition: "{{ 'armed' in e }}"
          - variables:
              stage: starting
          - &note
            action: powerhouse.keep_note
            data:
              device_id: !input transfer_switch
              name: "{{ this.entity_id }}"
              value: &progress
                stage: "{{ stage }}"
                until: "{{ until }}"
                deadline: "{{ deadline }}"
              alarm_after: "{{ ready_within + hold + 600 }}"
              alarm_text: "{{ say.overdue }}"
              automation: "{{ this.entity_id }}"
          - variables:
              result: standby_not_ready
          - sequence: !input start_standby
          - wait_template: "{{ is_state(e.standby_problem, 'off') }}"
            timeout: !input ready_within
          - condition: "{{ wait.completed }}"
          - variables:
              result: >-
                {{ 'interrupted' if not has_value(e.automatic)
                   else 'outage' if is_state(e.normal_problem, 'on') else 'taken_over' }}
          - *check
          - *ready
          - variables:
              result: refused
          - &arm
            action: switch.turn_on
            target:
              entity_id: "{{ e.armed }}"
          - variables:
              stage: moving
              until: "{{ now().timestamp() + hold + 3600 }}"
              deadline:
                boot: "{{ device.clock.boot }}"
                uptime: "{{ device.clock.uptime + hold + 3600 }}"
          - *note
          - action: switch.turn_off
            target:
              entity_id: "{{ e.automatic }}"
          - variables:
              result: no_transfer
          - *arm
          - action: button.press
            target:
              entity_id: "{{ e.close_standby }}"
          - wait_template: "{{ is_state(e.source, 'standby') }}"
            timeout: 5
          - condition: "{{ wait.completed }}"
          - variables:
              stage: holding
              result: interrupted
              remaining: "{{ hold }}"
          - *note
          - alias: Hold. A link that returns before the time is up, with nothing changed, does no harm
            repeat:
              sequence:
                - wait_template: >-
                    {{ not (is_state(e.automatic, 'off') and is_state(e.source, 'standby')
                            and is_state(e.standby_problem, 'off')
                            and is_state(e.normal_problem, 'off')) }}
                  timeout: "{{ remaining }}"
                - variables:
                    unseen: "{{ not has_value(e.source) }}"
                    remaining: "{{ wait.remaining }}"
                - repeat:
                    while: "{{ not has_value(e.source) and not away and (remaining > 0 or repeat.first) }}"
                    sequence:
                      - variables:
                          step: "{{ [1, remaining, 5] | median }}"
                      - wait_template: "{{ has_value(e.source) }}"
                        timeout: "{{ step }}"
                      - variables:
                          remaining: "{{ [remaining - step + wait.remaining, 0] | max }}"
                      - &see_away
                        alias: A switch that was deleted cannot be described
                        continue_on_error: true
                        sequence:
                          - variables:
                              away: true
                          - *see_others
                          - variables:
                              away: "{{ 'device_disabled' in device.obstacles | map(attribute='cause') }}"
              until: >-
                {{ not (unseen and remaining > 0 and is_state(e.automatic, 'off')
                        and is_state(e.source, 'standby')) }}
          - condition: "{{ not unseen }}"
          - alias: A breaker can drop before the controller flags its source
            wait_template: "{{ not is_state(e.source, 'none') or is_state(e.standby_problem, 'on') }}"
            timeout: 3
          - variables:
              dark_time: "{{ state_attr(e.transfer, 'dark_time') }}"
              result: >-
                {{ 'interrupted' if not has_value(e.source)
                   else 'taken_over' if is_state(e.automatic, 'on')
                     or states(e.source) in ['normal', 'both']
                   else 'standby_failed' if is_state(e.standby_problem, 'on')
                   else 'taken_over' if is_state(e.source, 'none')
                   else 'outage' if is_state(e.normal_problem, 'on')
                   else 'passed' }}

  - variables:
      ours: "{{ stage in ['moving', 'holding'] }}"
  - alias: Back to the normal source, and to automatic
    if: "{{ ours and result != 'taken_over' and 'armed' in e }}"
    then:
      - &try_note
        continue_on_error: true
        sequence:
          - *note
      - alias: A change to manual that was cut off, or not confirmed, may still take effect
        wait_template: "{{ stage != 'moving' or not is_state(e.automatic, 'on') }}"
        timeout: 10
      - repeat:
          while: "{{ result != 'taken_over' and not is_state(e.automatic, 'on') and tries < 3 }}"
          sequence:
            - alias: Wait for the link, with an alarm after two minutes
              if: "{{ not (has_value(e.source) and has_value(e.automatic)) }}"
              then:
                - variables:
                    unseen: true
                    tries: 0
                - action: powerhouse.keep_note
                  continue_on_error: true
                  data:
                    device_id: !input transfer_switch
                    name: "{{ this.entity_id }}"
                    value: *progress
                    alarm_after: 120
                    alarm_text: "{{ say.no_link }} {{ say.not_automatic }}"
                    automation: "{{ this.entity_id }}"
                - repeat:
                    while: "{{ not (has_value(e.source) and has_value(e.automatic)) }}"
                    sequence:
                      - *see_away
                      - alias: The note stays, and has a repair. Enabling the switch resumes the test
                        if: "{{ away }}"
                        then:
                          - variables:
                              title: "{{ device.name }}"
                              message: "{{ say.away }} {{ say.not_automatic }}"
                          - sequence: !input notify
                          - stop: The switch is disabled or deleted
                      - wait_template: "{{ has_value(e.source) and has_value(e.automatic) }}"
                        timeout: "{{ [repeat.index * 5, 600] | min }}"
                - *try_note
            - alias: A transfer may be on its way
              wait_template: "{{ not (unseen and is_state(e.source, 'none')) }}"
              timeout: 3
            - condition: "{{ is_state(e.automatic, 'off') }}"
            - *see_others
            - variables:
                too_late: >-
                  {{ device.clock.uptime > deadline.uptime
                     if deadline and deadline.boot == device.clock.boot else now().timestamp() > until }}
            - alias: >-
                Do not touch a switch that someone else commanded or opened, that moved while we
                could not see, or that we left long ago
              if: >-
                {{ others
                   or is_state(e.source, 'none') and is_state_attr(e.transfer, 'event_type', 'to_none')
                     and is_state_attr(e.transfer, 'cause', 'command')
                     and is_state_attr(e.command, 'command', 'open_both')
                   or unseen and (too_late or states(e.source) not in
                     (['standby'] if stage == 'holding' else ['normal', 'standby'])) }}
              then:
                - variables:
                    result: taken_over
            - condition: "{{ result != 'taken_over' }}"
            - variables:
                stage: moving
                unseen: false
                tries: "{{ tries + 1 }}"
            - *try_note
            - if: >-
                {{ is_state(e.normal_problem, 'off')
                   and (is_state(e.source, 'standby') or tries == 1 and not is_state(e.source, 'normal')) }}
              then:
                - continue_on_error: true
                  sequence:
                    - *arm
                    - action: button.press
                      target:
                        entity_id: "{{ e.close_normal }}"
                - wait_template: "{{ is_state(e.source, 'normal') or not has_value(e.source) }}"
                  timeout: 5
                - variables:
                    result: "{{ 'no_return' if result == 'passed' and not wait.completed else result }}"
            - *see_others
            - variables:
                result: "{{ 'taken_over' if others else result }}"
            - condition: "{{ has_value(e.source) and not others }}"
            - continue_on_error: true
              sequence:
                - *arm
                - action: switch.turn_on
                  target:
                    entity_id: "{{ e.automatic }}"
            - wait_template: "{{ not is_state(e.automatic, 'off') }}"
              timeout: 20

  - variables:
      astray: "{{ ours and not is_state(e.automatic, 'on') }}"
      reported: "{{ stage == 'finishing' }}"
      # Whoever has the switch in manual also has the standby set.
      stops: "{{ stage != 'idle' and not astray }}"
      no_supply: >-
        {% set source = states(e.source) %}
        {{ source == 'none' or source in ['normal', 'standby']
           and is_state(e[source ~ '_problem'], 'on')
           and not [e.get(source ~ '_voltage_a'), e.get(source ~ '_voltage_b'), e.get(source ~ '_voltage_c')]
             | select | map('states') | map('float', 0) | select('ge', 100) | list }}
      title: "{{ device.name }}"
      message: >-
        {{ [no_supply and say.no_supply, say[result],
            result == 'passed' and dark_time and say.dark % dark_time,
            obstacles and obstacles[0].message,
            astray and say.not_automatic, is_state(e.automatic, 'on') and say.automatic]
           | select | join(' ') }}
  - if: >-
      {{ astray or result in ['not_allowed', 'standby_not_ready', 'refused', 'no_transfer',
                              'standby_failed', 'no_return'] }}
    then:
      - alias: A note's alarm is raised also when the list of alarms is full
        action: powerhouse.keep_note
        continue_on_error: true
        data:
          device_id: !input transfer_switch
          name: "{{ this.entity_id }} alarm"
          alarm_after: 0
          alarm_text: "{{ message[:255] }}"
  - alias: An outage can keep the set running for long, so this note's alarm is in no hurry
    action: powerhouse.keep_note
    continue_on_error: true
    data:
      device_id: !input transfer_switch
      name: "{{ this.entity_id }}"
      value: "{{ {'stage': 'finishing'} if stops else none }}"
      alarm_after:
        hours: 24
      alarm_text: "{{ say.not_stopped }}"
      automation: "{{ this.entity_id }}"
  - alias: A notification that fails must not leave the set running
    parallel:
      - if: "{{ not reported }}"
        then: !input notify
      - if: "{{ stops }}"
        then:
          - &on_normal
            wait_template: "{{ is_state(e.source, 'normal') and is_state(e.normal_problem, 'off') }}"
          - delay: !input cool_down
          - *on_normal
          - variables:
              stopped: false
          - continue_on_error: true
            sequence:
              - *see_others
              - alias: Someone else who has the switch in manual by now may need the set
                condition: "{{ not others or is_state(e.automatic, 'on') }}"
              - sequence: !input stop_standby
              - variables:
                  stopped: true
          - if: "{{ not stopped }}"
            then:
              - alias: A note's alarm is raised also when the list of alarms is full
                action: powerhouse.keep_note
                data:
                  device_id: !input transfer_switch
                  name: "{{ this.entity_id }} alarm"
                  alarm_after: 0
                  alarm_text: "{{ say.not_stopped }}"
          - action: powerhouse.keep_note
            data:
              device_id: !input transfer_switch
              name: "{{ this.entity_id }}"
