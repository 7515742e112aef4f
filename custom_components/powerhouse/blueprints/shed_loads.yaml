blueprint:
  name: "Powerhouse: shed loads on standby · 备用电源供电时减载"
  description: >-
    Turns loads off when the standby source takes over. Back on the normal source, it turns on
    those that it turned off, one at a time. It remembers them across a restart, and raises an alarm
    if it is turned off or deleted while they are off.


    切换到备用电源后切除所选负荷。恢复常用电源供电后，逐个投入被切除的负荷；
    Home Assistant 重启后仍会继续。负荷尚未恢复时若此自动化被关闭或删除，则告警。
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
  transfer_switch: !input transfer_switch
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
  - alias: The automation is turned on again
    trigger: template
    id: resume
    value_template: "{{ this is not none and is_state(this.entity_id, 'on') }}"
  - trigger: event
    id: hand_back
    event_type: powerhouse_hand_back

conditions:
  - "{{ trigger.id | default('') != 'hand_back' or trigger.event.data.get('automation') == this.entity_id }}"

# A note on the device lists the loads that are off because of us, and the stage:
#   shedding   some may still be on
#   shed       all were turned off, so one that is on was turned on by a person
#   restoring  some are on again
# A note that is only a list is at the stage "shed".
actions:
  - action: powerhouse.describe_device
    continue_on_error: true
    data:
      device_id: !input transfer_switch
      needs: [source, transfer]
    response_variable: device
  - if: "{{ device is not defined }}"
    then:
      - alias: '"Run actions" has ended the run under way. The automation takes that work up again'
        if: "{{ trigger.platform is none }}"
        then:
          - event: powerhouse_hand_back
            event_data:
              automation: "{{ this.entity_id }}"
      - stop: The switch was not found, or this person may not operate it
        error: true
  - condition: "{{ trigger.id | default('') != 'hand_back' or this.entity_id in device.notes }}"
  - variables:
      source: "{{ device.entities.source }}"
      resuming: "{{ trigger.id | default('') in ['resume', 'hand_back'] }}"
      note: "{{ device.notes.get(this.entity_id) }}"
      stage: "{{ note.stage if note is mapping else 'idle' if note is none else 'shed' }}"
      shed: "{{ note.loads if note is mapping else note or [] }}"
      words:
        en:
          cannot_shed: "Loads may not be shed. "
          left_off: "Shed loads may still be off: "
          not_back: "A shed load did not come back on: "
        zh:
          cannot_shed: 可能无法减载。
          left_off: 被切除的负荷可能仍未恢复：
          not_back: 负荷未能恢复：
      say: "{{ words.zh if device.language.startswith('zh') else words.en }}"
  - repeat:
      for_each: "{{ device.obstacles | selectattr('cause', 'eq', 'entity_disabled') | list }}"
      sequence:
        - action: powerhouse.keep_note
          continue_on_error: true
          data:
            device_id: !input transfer_switch
            name: "{{ this.entity_id }} alarm"
            alarm_after: 0
            alarm_text: "{{ (say.cannot_shed ~ repeat.item.message)[:255] }}"
  - if: "{{ stage != 'idle' }}"
    then:
      - &note
        alias: Keep the note. While it lists a load, an automation that is cut off raises an alarm
        action: powerhouse.keep_note
        continue_on_error: true
        data: >-
          {{ dict(
               {'alarm_after': {'hours': 24}, 'automation': this.entity_id,
                'alarm_text': (say.left_off ~ shed | join(', '))[:255]} if shed else {},
               device_id=transfer_switch, name=this.entity_id,
               value={'stage': stage, 'loads': shed}) }}
  - wait_template: "{{ states(source) in ['normal', 'standby'] }}"
  - alias: Shed. A restart does not shed again what a person has turned back on
    if: "{{ is_state(source, 'standby') and not (resuming and stage == 'shed') }}"
    then:
      - variables:
          running: "{{ loads | select('is_state', 'on') | list }}"
          shed: "{{ (shed + running) | unique | list }}"
          stage: shedding
      - *note
      - repeat:
          for_each: "{{ running }}"
          sequence:
            - action: homeassistant.turn_off
              continue_on_error: true
              target:
                entity_id: "{{ repeat.item }}"
      - variables:
          stage: shed
      - *note
  - condition: "{{ stage != 'idle' }}"
  - wait_template: "{{ is_state(source, 'normal') }}"
  - delay: !input restore_after
  - alias: Restore. A load that an edit took off the list comes last
    repeat:
      for_each: "{{ (loads + shed) | unique | select('in', shed) | list }}"
      sequence:
        - wait_template: "{{ has_value(repeat.item) }}"
          timeout: 60
        - alias: Hold while the link is down, or the normal source is failing again
          wait_template: >-
            {% set problem = device.entities.get('normal_problem') %}
            {{ is_state(source, 'normal') and (not problem or states[problem] is none or is_state(problem, 'off')) }}
        - variables:
            stage: restoring
        - *note
        - action: homeassistant.turn_on
          continue_on_error: true
          target:
            entity_id: "{{ repeat.item }}"
        - wait_template: "{{ is_state(repeat.item, 'on') }}"
          timeout: 30
        - if: "{{ not wait.completed }}"
          then:
            - alias: A note's alarm is raised also when the list of alarms is full
              action: powerhouse.keep_note
              continue_on_error: true
              data:
                device_id: !input transfer_switch
                name: "{{ this.entity_id }} alarm"
                alarm_after: 0
                alarm_text: "{{ say.not_back }}{{ repeat.item[:200] }}"
        - variables:
            shed: "{{ shed | reject('eq', repeat.item) | list }}"
        - *note
        - delay: !input step
  - action: powerhouse.keep_note
    data:
      device_id: !input transfer_switch
      name: "{{ this.entity_id }}"
