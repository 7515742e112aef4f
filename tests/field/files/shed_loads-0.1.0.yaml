blueprint:
  name: "Powerhouse: shed loads on standby · 备用电源供电时减载"
  description: >-
    Turns loads off when the standby source takes over. Back on the normal source, it turns on
    those that it turned off, one at a time. It remembers them across a restart.


    切换到备用电源后切除所选负荷。恢复常用电源供电后，逐个投入被切除的负荷；
    Home Assistant 重启后仍会继续。
  domain: automation
  input:
    transfer_switch:
      name: Transfer switch · 双电源切换装置
      selector:
        device:
          filter:
            integration: powerhouse
            model_id: y702
    loads:
      name: Loads · 负荷
      description: In the order in which they come back. 按恢复的先后顺序排列。
      selector:
        entity:
          multiple: true
          reorder: true
          filter:
            domain: [switch, light, fan, input_boolean]
    restore_after:
      name: Wait before the first load · 恢复前等待
      default:
        seconds: 30
      selector:
        duration:
    step:
      name: Wait between loads · 恢复间隔
      default:
        seconds: 10
      selector:
        duration:

# Each run acts on where the switch is now, so a new move replaces the run before.
mode: restart

variables:
  loads: !input loads

triggers:
  - trigger: powerhouse.transferred
    target:
      device_id: !input transfer_switch
  - trigger: event
    event_type: powerhouse_journal
    event_data:
      device_id: !input transfer_switch
      event: transfer.to_standby
      unobserved: true
  - trigger: event
    event_type: powerhouse_journal
    event_data:
      device_id: !input transfer_switch
      event: transfer.to_normal
      unobserved: true
  - trigger: homeassistant
    id: resume
    event: start
  - trigger: event
    id: resume
    event_type: automation_reloaded

actions:
  - action: powerhouse.describe_device
    data:
      device_id: !input transfer_switch
    response_variable: device
  - variables:
      source: "{{ device.entities.source }}"
      resuming: "{{ trigger.id | default('') == 'resume' }}"
      noted: "{{ this.entity_id in device.notes }}"
      shed: "{{ device.notes.get(this.entity_id, []) }}"
  - wait_template: "{{ states(source) in ['normal', 'standby'] }}"
  - if: "{{ is_state(source, 'standby') }}"
    then:
      - alias: A restart does not shed again what a person has turned back on
        condition: "{{ not (resuming and noted) }}"
      - variables:
          running: "{{ loads | select('is_state', 'on') | list }}"
      - action: powerhouse.keep_note
        continue_on_error: true
        data:
          device_id: !input transfer_switch
          name: "{{ this.entity_id }}"
          value: "{{ loads | select('in', shed + running) | list }}"
      - repeat:
          for_each: "{{ running }}"
          sequence:
            - action: homeassistant.turn_off
              continue_on_error: true
              target:
                entity_id: "{{ repeat.item }}"
      - stop: The loads are shed
  - condition: "{{ noted and is_state(source, 'normal') }}"
  - delay: !input restore_after
  - repeat:
      for_each: "{{ loads | select('in', shed) | list }}"
      sequence:
        - wait_template: "{{ has_value(repeat.item) }}"
          timeout: 60
        - alias: Hold while the link is down, or the normal source is failing again
          wait_template: >-
            {{ is_state(source, 'normal') and is_state(device.entities.normal_problem, 'off') }}
        - action: homeassistant.turn_on
          continue_on_error: true
          target:
            entity_id: "{{ repeat.item }}"
        - variables:
            shed: "{{ shed | reject('eq', repeat.item) | list }}"
        - action: powerhouse.keep_note
          continue_on_error: true
          data:
            device_id: !input transfer_switch
            name: "{{ this.entity_id }}"
            value: "{{ shed }}"
        - wait_template: "{{ is_state(repeat.item, 'on') }}"
          timeout: 30
        - if: "{{ not wait.completed }}"
          then:
            - action: powerhouse.raise_alarm
              continue_on_error: true
              data:
                device_id: !input transfer_switch
                text: >-
                  {{ '负荷未能恢复：' if device.language.startswith('zh')
                     else 'A shed load did not come back on: ' }}{{ repeat.item[:200] }}
        - delay: !input step
  - action: powerhouse.keep_note
    data:
      device_id: !input transfer_switch
      name: "{{ this.entity_id }}"
