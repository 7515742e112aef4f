blueprint:
  name: "Powerhouse: notify on transfer · 电源切换通知"
  description: >-
    Tells you when the transfer switch has moved, and when it should have and did not.
    A move that is undone at once is ignored.


    双电源切换装置发生切换，或应当切换却没有切换时发出通知。切换后随即切回的不通知。
  domain: automation
  input:
    transfer_switch:
      name: Transfer switch · 双电源切换装置
      selector:
        device:
          filter:
            integration: powerhouse
            model_id: y702
    blip:
      name: Ignore blips shorter than · 忽略短于此时间的切换
      description: >-
        News of a move waits this long. News of a failure does not.
        切换通知会推迟这段时间；切换失败则立即通知。
      default:
        seconds: 10
      selector:
        duration:
    tell_unobserved:
      name: Also tell of moves that were not observed · 未观测到的切换也通知
      description: >-
        Those that happened while the link or Home Assistant was down.
        即通信中断或 Home Assistant 停止期间发生的切换。
      default: false
      selector:
        boolean:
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
  - trigger: powerhouse.transferred
    id: moved
    target:
      device_id: !input transfer_switch
    options:
      ignore_blips: !input blip
  - trigger: powerhouse.transfer_failed
    id: failed
    target:
      device_id: !input transfer_switch
  - trigger: event
    id: unobserved
    enabled: !input tell_unobserved
    event_type: powerhouse_journal
    event_data:
      device_id: !input transfer_switch
      kind: event
      unobserved: true
  - alias: Seen during a start that never finished, so the first two triggers did not fire
    trigger: event
    id: missed
    event_type: powerhouse_journal
    event_data:
      device_id: !input transfer_switch
      kind: event
      unobserved: false
      missed: true

conditions:
  - >-
    {{ trigger.event is not defined or trigger.event.data.event.startswith('transfer.to_')
       or trigger.id == 'missed' and trigger.event.data.event == 'transfer.failed' }}

actions:
  - action: powerhouse.describe_device
    data:
      device_id: !input transfer_switch
    response_variable: device
  - variables:
      news: "{{ trigger.id | default('run by hand') }}"
      words:
        en:
          normal: The load is on the normal source.
          standby: The load is on the standby source.
          none: Both breakers are open.
          source_failed: The other source failed.
          return: The controller returned it.
          command: It was commanded from Home Assistant.
          local: It was done at the panel.
          dark: The load was dark for %.1f s.
          unobserved: The move was not observed, so its time is unknown.
          missed: This was before Home Assistant last started.
          failed: A transfer was due, and did not come.
          no_source: The load has no healthy source. The standby source is not up.
          did_not_move: A transfer was due, and has not come after %.0f s.
          standby_not_ready: The load has no healthy source. The standby source is not up after %.0f s.
        zh:
          normal: 现由常用电源供电。
          standby: 现由备用电源供电。
          none: 两路均已分闸。
          source_failed: 原因：原电源故障。
          return: 原因：自动回切。
          command: 原因：Home Assistant 远方命令。
          local: 原因：就地操作。
          dark: 负荷断电 %.1f 秒。
          unobserved: 未观测到切换过程，切换时刻不明。
          missed: 此事发生在 Home Assistant 本次启动之前。
          failed: 切换失败：应当切换，但未完成。
          no_source: 切换失败：两路电源均异常，备用电源未就绪。
          did_not_move: 切换失败：应当切换，但 %.0f 秒后仍未完成。
          standby_not_ready: 切换失败：两路电源均异常，备用电源 %.0f 秒后仍未就绪。
      title: "{{ device.name }}"
      message: >-
        {% set say = words.zh if device.language.startswith('zh') else words.en %}
        {% if news in ['unobserved', 'missed'] %}
          {% set record = trigger.event.data %}
          {{ [say[record.event.removeprefix('transfer.').removeprefix('to_')],
              record.unobserved and say.unobserved, record.get('missed') and say.missed]
             | select | join(' ') }}
        {% elif news == 'failed' %}
          {% set failure = trigger.to_state.attributes %}
          {{ say[failure.reason] % failure.waited if failure.waited is not none
             else say.no_source if failure.reason == 'standby_not_ready' else say.failed }}
        {% elif news == 'moved' %}
          {% set move = trigger.to_state.attributes %}
          {{ [say[move.to], say.get(move.cause), move.dark_time and say.dark % move.dark_time]
             | select | join(' ') }}
        {% else %}
          {{ say.get(states(device.entities.source), '?') }}
        {% endif %}
  - sequence: !input notify
