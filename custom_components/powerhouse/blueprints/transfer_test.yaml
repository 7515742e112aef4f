blueprint:
  name: "Powerhouse: scheduled transfer test · 定期切换试验"
  description: >-
    **The load goes dark twice, for as long as the switch takes to move.** Starts the standby set,
    moves the load to it in manual mode, moves it back, and reports. It leaves the switch in
    automatic or raises an alarm, also after a restart. It skips the test unless the switch is in
    automatic on a healthy normal source. The switch's access must be "automate".


    **试验中负荷会短时断电两次。**
    启动备用机组，在手动状态下切换到备用电源，再切回并报告结果。结束时装置恢复自动，否则报警；
    中途重启也是如此。装置不在自动状态或常用电源不正常时跳过试验。装置的权限须允许自动化操作。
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
            message: "{{ message }}"
      selector:
        action:

mode: single
max_exceeded: silent

variables:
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

conditions:
  - "{{ resuming or not monthly or now().day <= 7 }}"

# A note on the device says how far the test has come:
#   starting   the set may be running; the mode is not ours
#   moving     we took the switch to manual, and the load may be on either source
#   holding    likewise, and the load should be on standby
#   finishing  only the set is left to stop
actions:
  - action: powerhouse.describe_device
    data:
      device_id: !input transfer_switch
    response_variable: device
  - variables:
      e: "{{ device.entities }}"
      note: "{{ device.notes.get(this.entity_id) }}"
      stage: "{{ note.stage if note else 'idle' }}"
      result: "{{ 'interrupted' if note else 'skipped' }}"
      dark_time: null
      words:
        en:
          passed: The transfer test passed.
          skipped: >-
            The transfer test was skipped. It needs the switch in automatic on a healthy normal
            source, with no lockout.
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
          dark: The load was dark for %.1f s.
        zh:
          passed: 切换试验合格。
          skipped: 已跳过切换试验。试验要求装置处于自动状态、常用电源正常供电且未挂牌闭锁。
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
          dark: 负荷断电 %.1f 秒。
      say: "{{ words.zh if device.language.startswith('zh') else words.en }}"
  - condition: "{{ note is not none or not resuming }}"
  - &answering
    wait_template: "{{ has_value(e.automatic) }}"
    timeout: 120

  - alias: The test
    if: >-
      {{ not note and is_state(e.automatic, 'on') and is_state(e.source, 'normal')
         and is_state(e.normal_problem, 'off') and is_state(e.lockout, 'off') }}
    then:
      - continue_on_error: true
        sequence:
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
              value:
                stage: "{{ stage }}"
                until: "{{ now().timestamp() + hold + 3600 }}"
              alarm_after: "{{ ready_within + hold + 600 }}"
              alarm_text: "{{ say.overdue }}"
          - variables:
              result: standby_not_ready
          - sequence: !input start_standby
          - wait_template: "{{ is_state(e.standby_problem, 'off') }}"
            timeout: !input ready_within
          - condition: "{{ wait.completed }}"
          - variables:
              result: "{{ 'outage' if is_state(e.normal_problem, 'on') else 'taken_over' }}"
          - condition: >-
              {{ is_state(e.automatic, 'on') and is_state(e.source, 'normal')
                 and is_state(e.normal_problem, 'off') }}
          - variables:
              result: refused
          - &arm
            action: switch.turn_on
            target:
              entity_id: "{{ e.armed }}"
          - variables:
              stage: moving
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
          - *note
          - wait_template: >-
              {{ is_state(e.automatic, 'on') or states(e.source) in ['normal', 'none', 'both']
                 or is_state(e.standby_problem, 'on') or is_state(e.normal_problem, 'on') }}
            timeout: !input hold
          - *answering
          - variables:
              dark_time: "{{ state_attr(e.transfer, 'dark_time') }}"
              result: >-
                {{ 'interrupted' if not has_value(e.automatic)
                   else 'taken_over' if is_state(e.automatic, 'on')
                   else 'standby_failed' if is_state(e.standby_problem, 'on')
                   else 'taken_over' if not is_state(e.source, 'standby')
                   else 'outage' if is_state(e.normal_problem, 'on')
                   else 'passed' }}

  - alias: Do not touch a switch that is not as we left it, or that we left long ago
    if: >-
      {{ note is not none and stage in ['moving', 'holding'] and is_state(e.automatic, 'off') and (
           now().timestamp() > note.until
           or states(e.source) not in (['standby'] if stage == 'holding' else ['normal', 'standby'])) }}
    then:
      - variables:
          result: taken_over

  - variables:
      ours: "{{ stage in ['moving', 'holding'] }}"
  - alias: Back to the normal source, and to automatic
    if: "{{ ours and result != 'taken_over' and 'armed' in e }}"
    then:
      - variables:
          stage: moving
      - continue_on_error: true
        sequence:
          - *note
      - if: >-
          {{ is_state(e.automatic, 'off') and is_state(e.normal_problem, 'off')
             and not is_state(e.source, 'normal') }}
        then:
          - continue_on_error: true
            sequence:
              - *arm
              - action: button.press
                target:
                  entity_id: "{{ e.close_normal }}"
          - wait_template: "{{ is_state(e.source, 'normal') }}"
            timeout: 5
          - variables:
              result: "{{ 'no_return' if result == 'passed' and not wait.completed else result }}"
      - repeat:
          while: "{{ not is_state(e.automatic, 'on') and repeat.index <= 3 }}"
          sequence:
            - continue_on_error: true
              sequence:
                - *arm
                - action: switch.turn_on
                  target:
                    entity_id: "{{ e.automatic }}"
            - wait_template: "{{ is_state(e.automatic, 'on') }}"
              timeout: 20

  - variables:
      astray: "{{ ours and not is_state(e.automatic, 'on') }}"
      reported: "{{ stage == 'finishing' }}"
      # Whoever has the switch in manual also has the standby set.
      stops: "{{ stage != 'idle' and not astray }}"
      title: "{{ device.name }}"
      message: >-
        {{ [say[result], result == 'passed' and dark_time and say.dark % dark_time,
            astray and say.not_automatic, is_state(e.automatic, 'on') and say.automatic]
           | select | join(' ') }}
  - if: >-
      {{ astray or result in
         ['standby_not_ready', 'refused', 'no_transfer', 'standby_failed', 'no_return'] }}
    then:
      - action: powerhouse.raise_alarm
        continue_on_error: true
        data:
          device_id: !input transfer_switch
          text: "{{ message }}"
  - action: powerhouse.keep_note
    continue_on_error: true
    data:
      device_id: !input transfer_switch
      name: "{{ this.entity_id }}"
      value: "{{ {'stage': 'finishing'} if stops else none }}"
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
          - sequence: !input stop_standby
            continue_on_error: true
          - action: powerhouse.keep_note
            data:
              device_id: !input transfer_switch
              name: "{{ this.entity_id }}"
